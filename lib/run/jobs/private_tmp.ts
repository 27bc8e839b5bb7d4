// A policy's `tmp`.

import { Failure } from "../../failure.ts";
import type { Policy } from "../policy.ts";

/** The variables that send a command to its private /tmp. Refuses a grant of the host's. */
export function tmpVariables({ tmp }: Policy, granted: readonly string[]): Record<string, string> {
  if (!tmp) return {};

  if (granted.includes("/tmp")) {
    throw new Failure("cannot both show /tmp and make it private: grant only what is needed in it");
  }
  return { TMPDIR: "/tmp" };
}
