// A policy's `totalMemory`.

import type { Sandbox } from "../../firejail/sandbox.ts";
import type { Policy } from "../policy.ts";
import type { MemoryLimit } from "./limit.ts";
import { WatchedLimit } from "./watch.ts";

/** Sets up the policy's limit, if it has one. `workDir` is the fresh working directory, if any. */
export function limitMemory(
  { totalMemory }: Policy,
  workDir: string | undefined,
): MemoryLimit | undefined {
  if (totalMemory === undefined) return undefined;
  return new WatchedLimit(totalMemory, workDir);
}

/** The sandbox, with what the limit needs inside it. */
export function withMemoryLimit(sandbox: Sandbox, limit: MemoryLimit | undefined): Sandbox {
  if (!limit) return sandbox;

  const { command, limits = {} } = sandbox;
  const processes = limits.processes === undefined ? undefined : limits.processes + limit.processes;
  return {
    ...sandbox,
    command: [...limit.innerPrefix, ...command],
    limits: { ...limits, processes },
  };
}
