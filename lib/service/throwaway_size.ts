// A jail's `throwaway_size`. Firejail gives each folder that it keeps in memory the kernel's default
// size, half of the machine's memory, and has no option for less. So they are resized from outside,
// as soon as they are all there.

import { Failure } from "../failure.ts";
import { sandboxInit } from "../firejail/running.ts";
import { O, open } from "../linux/descriptor.ts";
import { attempt } from "../linux/libc.ts";
import { type Mount, readMounts } from "../linux/mounts.ts";
import { signalProcess } from "../linux/process_tree.ts";
import { resizeTmpfs } from "../linux/resize_tmpfs.ts";
import type { Jail } from "../net/config.ts";
import { DEFAULT_THROWAWAY_SIZE } from "../net/keys.ts";
import { tell } from "../shared/cli/output.ts";
import { command } from "./command.ts";

/** The file systems in memory that a sandbox can write to, and that are not the host's. */
function throwawayMounts(init: number): Mount[] {
  const inside = attempt(() => readMounts(init)) ?? [];
  const ofHost = new Set(readMounts().map(({ device }) => device));

  return inside.filter(({ type, device, options }) =>
    type === "tmpfs" && !ofHost.has(device) && !options.includes("ro")
  );
}

function resize({ path, device }: Mount, init: number, bytes: number): void {
  using top = attempt(() => open(`/proc/${init}/root${path}`, O.RDONLY | O.DIRECTORY));

  // A later mount may cover this one, and what is found there may be the host's.
  if (top?.stat().device === device) resizeTmpfs(top, bytes, path);
}

/**
 * Bounds the throwaway folders of the firejail with that id, which has started its program. If that
 * fails, it ends the jail.
 */
export function boundThrowawayFolders(
  { throwaway_size = DEFAULT_THROWAWAY_SIZE }: Jail,
  firejail: number,
): void {
  const init = sandboxInit(firejail);
  if (init === undefined) return;

  try {
    for (const mount of throwawayMounts(init)) resize(mount, init, throwaway_size);
  } catch (error) {
    signalProcess(init, "SIGKILL");
    if (!(error instanceof Failure)) throw error;
    tell(command, `${error.message}; does it hold more than throwaway_size?`);
  }
}
