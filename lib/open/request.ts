import type { Sandbox } from "../firejail/sandbox.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import type { Child } from "../linux/process.ts";
import type { X11Mode } from "../shared/display/display.ts";
import type { Rule } from "../shared/rules/rule.ts";
import type { HandedFile } from "./plan.ts";
import type { Viewer } from "./viewer.ts";
import type { TypedWord } from "./wrapped_arguments.ts";

/** What the user asks to open, and how. */
export interface OpenRequest {
  /** Paths, `file:` URIs, or `-`. */
  operands: readonly string[];
  /** Default: by each file's type. */
  viewer?: string;
  viewerArgs: readonly string[];
  /** Variables for the viewer. Those of its display and its doors outrank them. */
  env?: Readonly<Record<string, string>>;
  /** For a wrapped viewer: its options and operands, in order. There may then be no operand. */
  layout?: readonly TypedWord[];
  write: boolean;
  /** Default: no X11 on Wayland, the session's X server otherwise. */
  x11?: X11Mode;
  /** Whether the plan is only to be printed. */
  dryRun: boolean;
  findDoors?: FindDoors;
}

/** The ways out of one viewer's sandbox. */
export interface Doors {
  /** From `--allow`, and from the viewer's profile. */
  rules: readonly Rule[];
  /** Adds them to the sandbox, which shows `files`. */
  open(sandbox: Sandbox, cleanup: AsyncDisposableStack, files: readonly HandedFile[]): OpenDoors;
}

/** A sandbox with its doors. */
export interface OpenDoors {
  sandbox: Sandbox;
  /** The locks that its firejail has to hold. */
  locks?: Descriptor[];
  /** Serves the doors that need it, once the sandbox runs. */
  serve?(child: Child): void;
}

/** A viewer's doors; undefined if it has no rules. */
export type FindDoors = (viewer: Viewer) => Doors | undefined;
