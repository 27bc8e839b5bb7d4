/**
 * Run a program in a firejail sandbox that is closed by default.
 *
 * The examples are for a program with the checkout in `./firedoor`. A comment at the end of a line
 * shows what that line prints.
 *
 * @example Show a program one file
 * ```ts
 * import { inspectHost, planLaunch, spawnLaunch } from "./firedoor/lib/mod.ts";
 *
 * const path = `${Deno.cwd()}/note.txt`;
 * Deno.writeTextFileSync(path, "hello\n");
 * const launch = planLaunch({ command: ["cat", path], read: [path] }, inspectHost());
 * await spawnLaunch(launch).status; // hello
 * ```
 *
 * @module
 */

export { Failure } from "./failure.ts";
export { type Host, inspectHost } from "./firejail/host.ts";
export { execLaunch, spawnLaunch } from "./firejail/launch.ts";
export { findObstacles, type Obstacle } from "./firejail/obstacles.ts";
export { planLaunch } from "./firejail/plan.ts";
export type { Launch, Sandbox } from "./firejail/sandbox.ts";
export type { Child } from "./linux/process.ts";
export { keepDebuggerShut } from "./linux/user_signal.ts";
export {
  findFirejailSetup as profileContext,
  type FirejailSetup as Context,
  type SetupOptions as ContextOptions,
} from "./shared/profile_reader/firejail_setup.ts";
export {
  explainProfile,
  type Explanation,
  flatten as flattenProfile,
} from "./profile/explain/explain.ts";
export type { Finding } from "./shared/profile_reader/finding.ts";
export { lintProfiles } from "./profile/lint/lint.ts";
export { loadProfile } from "./shared/profile_reader/load.ts";
export type { Profile } from "./shared/profile_reader/resolve.ts";
export { type Access, explainAccess } from "./shared/sandbox_files/access.ts";
export type { Blocked } from "./run/explain/blocked.ts";
export type { HostRefusal } from "./shared/proxy/gate.ts";
export type { DriverName } from "./run/drivers/names.ts";
export type { Policy } from "./run/policy.ts";
export type { RunOptions } from "./run/options.ts";
export type { RunResult } from "./run/result.ts";
export { runUnderPolicy } from "./run/run.ts";
