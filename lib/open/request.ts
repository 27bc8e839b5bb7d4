import type { Sandbox } from "../firejail/sandbox.ts";
import type { Child } from "../linux/process.ts";
import type { X11Mode } from "../shared/display/display.ts";
import type { TypedWord } from "./wrapped_arguments.ts";

/** What the user asks to open, and how. */
export interface OpenRequest {
  /** Paths, `file:` URIs, or `-`. */
  operands: readonly string[];
  /** Default: by each file's type. */
  viewer?: string;
  viewerArgs: readonly string[];
  /** For a wrapped viewer: its options and operands, in order. There may then be no operand. */
  layout?: readonly TypedWord[];
  write: boolean;
  /** Default: no X11 on Wayland, the session's X server otherwise. */
  x11?: X11Mode;
  /** Whether the plan is only to be printed. */
  dryRun: boolean;
  door?: Door;
}

/** Adds a way out to a viewer's sandbox, to be served once that runs; or leaves it as it is. */
export type Door = (
  name: string,
  sandbox: Sandbox,
  cleanup: AsyncDisposableStack,
) => { sandbox: Sandbox; serve(child: Child): void } | undefined;
