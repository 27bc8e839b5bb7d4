// The processes of a sandbox, on any host. Where /proc is mounted with `hidepid`, a user sees
// neither of firejail's two processes there, and under `noroot` none of the program's. `firejail
// --tree` then looks with root's rights.

import { Failure } from "../failure.ts";
import { decode } from "../linux/bytes.ts";
import { pipe } from "../linux/descriptor.ts";
import { readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { runInBackground } from "../linux/process.ts";
import * as proc from "../linux/process_tree.ts";
import { ALWAYS_CONFINE, type Firejail, inspectHost } from "./host.ts";
import { type ListedProcess, parseTreeListing } from "./tree_listing.ts";

/** In bytes. A line has about 4 KiB at most. */
const MAX_LISTING = 64 << 20;

let firejail: Firejail | undefined;
let snapshot: Map<number, ListedProcess> | undefined;

/**
 * Whether firejail will look as root. It goes by the first mount of /proc, though a later one may
 * cover that.
 */
function firejailLooksAsRoot(): boolean {
  const mounts = attempt(() => readText("/proc/mounts"));
  if (mounts === undefined) return true;

  const firstMount = mounts.split("\n").find((line) => line.includes("proc /proc proc"));
  return firstMount?.includes("hidepid=") ?? false;
}

/**
 * Firejail's listing, or nothing unless it is whole. A process can forge lines, and it takes all
 * the real ones to tell those apart: see tree_listing.ts.
 */
function readListing(): string {
  firejail ??= inspectHost().firejail;
  if (!firejail || firejail.answer().status !== 0 || !firejailLooksAsRoot()) return "";

  const { reader, writer } = pipe();
  using input = reader;
  using output = writer;
  const invocation = {
    argv: [firejail.path, "--tree"],
    env: ALWAYS_CONFINE,
    cwd: "/",
    detached: true,
  };
  const wait = runInBackground(invocation, { stdin: "null", stdout: output, stderr: "null" });
  output[Symbol.dispose]();

  let text: string = "";
  try {
    text = decode(input.readAll(MAX_LISTING));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
  input[Symbol.dispose]();
  return wait() === 0 ? text : "";
}

/**
 * What firejail says of a process. One listing serves all questions until the caller next waits.
 */
function listed(pid: number): ListedProcess | undefined {
  if (!snapshot) {
    snapshot = parseTreeListing(attempt(readListing) ?? "");
    queueMicrotask(() => {
      snapshot = undefined;
    });
  }
  return snapshot.get(pid);
}

/** Whether the kernel's word leaves it possible that `pid` is a sandboxed child of `parent`. */
function mayBeChild(pid: number, parent: number): boolean {
  const isSandboxed = proc.namespaceIdsOf(pid).length > 1;
  return isSandboxed && (proc.parentOf(pid) ?? parent) === parent;
}

/** The children of a firejail, or of a process in its sandbox. */
export function childrenOf(pid: number): number[] {
  if (!proc.isHidden(pid)) return proc.childrenOf(pid);
  // A sandbox must not get an outsider signalled by listing it as its own.
  return listed(pid)?.children.filter((child) => mayBeChild(child, pid)) ?? [];
}

/** All processes below a firejail, or below a process in its sandbox. */
export function descendantsOf(pid: number): number[] {
  // A set, since a forged line can make a circle. The loop also visits what it adds.
  const found = new Set(childrenOf(pid));
  for (const parent of found) {
    for (const child of childrenOf(parent)) found.add(child);
  }
  return [...found];
}

/**
 * The arguments of such a process; empty if it is gone. Those of a hidden one are split at every
 * space.
 */
export function argumentsOf(pid: number): string[] {
  if (!proc.isHidden(pid)) return proc.argumentsOf(pid);
  return listed(pid)?.words ?? [];
}

/**
 * Whether a process is in the sandbox of that firejail. Undefined if /proc hides it and firejail
 * does not tell.
 */
export function isInSandbox(pid: number, sandbox: number): boolean | undefined {
  if (proc.isDescendant(pid, sandbox)) return true;
  if (proc.isHidden(sandbox) && !listed(sandbox)) return undefined;
  return descendantsOf(sandbox).includes(pid);
}
