import type { Obstacle } from "../firejail/obstacles.ts";
import type { Protocol } from "../shared/display/display.ts";
import type { PromiseId } from "./promises.ts";

/**
 * One promise, and how it fared. It is untested if no sandbox could be built or its door leads
 * nowhere, and open if the compositor leaves a hole that no sandbox can close.
 */
export interface Verdict {
  id: PromiseId;
  promise: string;
  status: "held" | "broken" | "open" | "untested";
  findings: { viewer: string; detail: string }[];
}

/** The result of a check, as `--json` prints it. */
export interface Report {
  ok: boolean;
  firejail: { path: string; version: string | null } | null;
  /** The viewers whose sandboxes were probed. */
  viewers: string[];
  display: Protocol | null;
  /** The rules of `--allow`. */
  rules: string[];
  obstacles: Obstacle[];
  promises: Verdict[];
}
