// Builds a jail's chroot. It is built under another name, so that a failure or a kill leaves no
// half system in its place.

import { dirname } from "@std/path/posix";
import { progress } from "../shared/cli/output.ts";
import { Failure, quote } from "../failure.ts";
import { decode } from "../linux/bytes.ts";
import { type Descriptor, O, open, pipe } from "../linux/descriptor.ts";
import { ensureDir, isWithin, removeTree, rename } from "../linux/files.ts";
import { readMounts } from "../linux/mounts.ts";
import { runInBackground } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { ADMIN_PATH } from "../linux/tool.ts";
import type { Bootstrap } from "./plan_bootstrap.ts";

const KEPT_CHARACTERS = 600;
const SHOWN_CHARACTERS = 70;

/**
 * Starts a command that writes to `writer`, and closes that here, so that its reader sees an end.
 */
function startStep(argv: readonly string[], writer: Descriptor): () => number {
  using output = writer;
  const env = {
    ...environment(),
    PATH: ADMIN_PATH,
    DEBIAN_FRONTEND: "noninteractive",
    LC_ALL: "C.UTF-8",
    TMPDIR: "/tmp",
  };
  return runInBackground({ argv, env, cwd: "/" }, {
    stdin: "null",
    stdout: output,
    stderr: output,
  });
}

function lastLines(text: string, count: number): string {
  return text.trim().split("\n").slice(-count).join(" ");
}

function runStep(argv: readonly string[], show: (line: string) => void): void {
  const { reader, writer } = pipe();
  using input = reader;
  const wait = startStep(argv, writer);

  let tail: string = "";
  while (true) {
    const chunk = input.read(new Uint8Array(4096));
    if (chunk.length === 0) break;
    tail = (tail + decode(chunk)).slice(-KEPT_CHARACTERS);
    show(lastLines(tail, 1).slice(0, SHOWN_CHARACTERS));
  }

  if (wait() !== 0) throw new Failure(`cannot build the chroot: ${lastLines(tail, 3)}`);
}

/** What is mounted in the folder may be the host's own, so such a folder stays. */
function removeUnlessMounted(folder: string): void {
  const holdsMount = readMounts().some(({ path }) => isWithin(path, folder));
  if (!holdsMount) removeTree(folder);
}

/** Carries the plan out. */
export function bootstrap({ root, work, commands }: Bootstrap): void {
  if (commands.length === 0) return;

  const umask = Deno.umask(0o022);
  using cleanup = new DisposableStack();
  cleanup.defer(() => Deno.umask(umask));

  ensureDir(dirname(root), 0o755);
  const parent = cleanup.use(open(dirname(root), O.DIRECTORY));
  if (!parent.tryLock()) {
    throw new Failure(`cannot build ${quote(root)}: another chroot is being built beside it`);
  }

  removeUnlessMounted(work);
  cleanup.defer(() => removeUnlessMounted(work));

  const line = cleanup.use(progress());
  for (const argv of commands) runStep(argv, line.show);
  rename(work, root);
}
