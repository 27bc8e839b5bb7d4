// Root owns the host's devices, and an owner needs no capability to change a mode. A command of
// root's that was handed the host's /dev/null could close it to everybody, so it gets a pipe.

import { Descriptor } from "../linux/descriptor.ts";
import type { Policy } from "./policy.ts";

/** The numbers of this process's own streams. */
export const OWN_FDS = { stdin: 0, stdout: 1, stderr: 2 } as const;

/** Whether the command has root's id. */
export function runsAsRoot({ user }: Policy): boolean {
  return user === undefined && Deno.uid() === 0;
}

/** Whether that stream of this process is a device that the command must not get. */
export function isHostDevice(stream: keyof typeof OWN_FDS, policy: Policy): boolean {
  if (!runsAsRoot(policy) || Deno[stream].isTerminal()) return false;
  return new Descriptor(OWN_FDS[stream], stream).stat().kind === "device";
}
