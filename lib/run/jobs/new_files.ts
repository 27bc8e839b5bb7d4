// A `write` of a file that does not exist yet. Only what exists can be mounted, so it is made
// empty, and taken away again if the command has not written to it.

import { Failure, quote } from "../../failure.ts";
import { O, open } from "../../linux/descriptor.ts";
import { realPath, remove } from "../../linux/files.ts";
import { actAs, type Identity } from "../../linux/identity.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat } from "../../linux/stat.ts";

/** The umask narrows this, as for a file that the command would make. */
const NEW_FILE_MODE = 0o666;

/** Makes an empty file. Gives a function that removes it, unless it has changed by then. */
function makePlaceholder(path: string): () => void {
  if (path.endsWith("/")) {
    throw new Failure(`cannot write in ${quote(path)}: there is no such folder; make it first`);
  }

  using file = open(path, O.WRONLY | O.CREAT | O.EXCL, NEW_FILE_MODE);
  const { revision } = file.stat();
  const real = realPath(path);
  return () => {
    if (lstat(real)?.revision === revision) remove(real);
  };
}

/** Makes those of `paths` that are missing, as `owner`. `cleanup` removes those that stay unused. */
export function makeNewFiles(
  paths: readonly string[],
  { owner, cleanup }: { owner: Identity | undefined; cleanup: DisposableStack },
): void {
  for (const path of paths) {
    const removeIfUnused = actAs(owner, () => lstat(path) ? undefined : makePlaceholder(path));
    if (removeIfUnused) cleanup.defer(() => attempt(() => actAs(owner, removeIfUnused)));
  }
}
