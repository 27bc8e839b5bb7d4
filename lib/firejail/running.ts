// Sandboxes that run. Firejail is two processes, one outside and the first one inside, and the
// program is the third.

import { basename } from "@std/path/posix";
import { readDir, readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { isHidden, namespaceIdsOf, ownerOf } from "../linux/process_tree.ts";
import { waitUntil } from "../linux/wait.ts";
import { FIREJAIL_STATE } from "./grants.ts";
import { argumentsOf, childrenOf } from "./sandbox_processes.ts";

/**
 * The programs that firejail runs while it builds a sandbox, from its library folder or from the
 * copy in /run.
 */
const HELPER =
  /\/firejail\/(?:lib\/)?(?:fcopy|fldd|fnet|fnetfilter|fseccomp|fsec-optimize|fsec-print)$/;

/**
 * Whether a child of a sandbox's first process is still firejail's: a copy of that process, or a
 * helper.
 */
function isFirejailProcess(pid: number, init: number): boolean {
  const [name] = argumentsOf(pid);
  return name === undefined || name === argumentsOf(init)[0] || HELPER.test(name);
}

/** The first process inside the sandbox of the firejail with that id. */
export function sandboxInit(firejail: number): number | undefined {
  return childrenOf(firejail).find((pid) => namespaceIdsOf(pid).at(-1) === 1);
}

function programOf(init: number): number | undefined {
  return childrenOf(init).find((pid) => !isFirejailProcess(pid, init));
}

/** The program that a firejail has started; undefined until it has. */
export function sandboxedProgram(firejail: number): number | undefined {
  const init = sandboxInit(firejail);
  return init === undefined ? undefined : programOf(init);
}

/** Resolves once a firejail has started its program, or has ended. */
export async function whenProgramRuns(firejail: number, hasEnded: () => boolean): Promise<void> {
  let init: number | undefined;
  await waitUntil(() => {
    init ??= sandboxInit(firejail);
    return hasEnded() || (init !== undefined && programOf(init));
  });
}

/** Whether a sandbox is found, and its first process has no child with that id inside. */
export function lacksOrphan(firejail: number, innerPid: number): boolean {
  const init = sandboxInit(firejail);
  if (init === undefined) return false;
  return !childrenOf(init).some((pid) => namespaceIdsOf(pid).at(-1) === innerPid);
}

/** The options that give a sandbox a home, a network or a display of its own. */
const SETS_APART = /^--(?:private(?:$|=|-home)|net|chroot|overlay|x11)/;

/** Where firejail notes the profile of each sandbox, in a file named by its process id. */
const PROFILE_NOTES = `${FIREJAIL_STATE}/profile`;

function profileOf(firejail: number): string | undefined {
  return attempt(() => readText(`${PROFILE_NOTES}/${firejail}`))?.trimEnd();
}

function isPlainFirejail(pid: number): boolean {
  const [name = "", ...words] = argumentsOf(pid);
  return basename(name) === "firejail" && !words.some((word) => SETS_APART.test(word));
}

/**
 * A sandbox of this user's that runs under that profile, and is not set apart by a home or a
 * network of its own.
 */
export function findSandbox(profile: string, uid: number): number | undefined {
  const firejails = attempt(() => readDir(PROFILE_NOTES))?.map(Number) ?? [];
  return firejails.find((pid) => {
    const isOwn = ownerOf(pid) === uid || isHidden(pid);
    const hasProfile = profileOf(pid) === profile;
    if (!isOwn || !hasProfile) return false;

    return isPlainFirejail(pid) && sandboxedProgram(pid) !== undefined;
  });
}
