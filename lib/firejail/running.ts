// Sandboxes that run. Firejail is two processes, one outside and the first one inside, and the program is the third.

import { readDir, readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { argumentsOf, childrenOf, ownerOf } from "../linux/process_tree.ts";
import { FIREJAIL_STATE } from "./grants.ts";

/** Whether a process is firejail, or one of the helpers that it runs while it builds a sandbox. */
export function isFirejailProcess(pid: number): boolean {
  return /^$|firejail(?:\/|$)/.test(argumentsOf(pid)[0] ?? "");
}

/** The first process inside the sandbox of the firejail with that id. */
export function sandboxInit(firejail: number): number | undefined {
  return childrenOf(firejail).find((pid) =>
    /^NSpid:.*\t1$/m.test(attempt(() => readText(`/proc/${pid}/status`)) ?? "")
  );
}

/** The program that a firejail has started; undefined until it has. */
export function sandboxedProgram(firejail: number): number | undefined {
  const init = sandboxInit(firejail);
  return init && childrenOf(init).find((pid) => !isFirejailProcess(pid));
}

/** A sandbox of this user's that runs under that profile, and is not set apart by a home or a network of its own. */
export function findSandbox(profile: string, uid: number): number | undefined {
  return attempt(() => readDir(`${FIREJAIL_STATE}/profile`))?.map(Number).find((pid) =>
    ownerOf(pid) === uid && isFirejailProcess(pid) &&
    attempt(() => readText(`${FIREJAIL_STATE}/profile/${pid}`))?.trimEnd() === profile &&
    !argumentsOf(pid).some((word) => /^--(?:private(?:$|=|-home)|net|chroot|overlay|x11)/.test(word)) &&
    sandboxedProgram(pid) !== undefined
  );
}
