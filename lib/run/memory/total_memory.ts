// A policy's `totalMemory`.

import type { Launch, Sandbox } from "../../firejail/sandbox.ts";
import type { Driver } from "../drivers/driver.ts";
import type { Policy } from "../policy.ts";
import { limitByCgroup } from "./cgroup.ts";
import type { MemoryLimit } from "./limit.ts";
import { WatchedLimit } from "./watch.ts";

/** Sets up the policy's limit, if it has one. `workDir` is the fresh working directory, if any. */
export async function limitMemory(
  { totalMemory }: Policy,
  { driver, workDir }: { driver: Driver; workDir: string | undefined },
): Promise<MemoryLimit | undefined> {
  if (totalMemory === undefined) return undefined;
  if (driver.container) return driver.container.limitMemory(totalMemory);

  const { uid } = driver.host.user;
  return await limitByCgroup(totalMemory, uid) ?? new WatchedLimit(totalMemory, workDir);
}

/** The launch, with what the limit needs before it. */
export function launchWithin(launch: Launch, limit: MemoryLimit | undefined): Launch {
  return limit ? { ...launch, argv: [...limit.outerPrefix, ...launch.argv] } : launch;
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
