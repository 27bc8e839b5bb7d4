import { Failure, quote } from "../failure.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { ensureDir } from "../linux/files.ts";

const LOCK_NAME = /^\w[\w.-]{0,99}$/;

/** Takes the lock of that name, or refuses. It lies in home, which cron and a login share. */
export function takeLock(name: string, home: string): Descriptor {
  if (!LOCK_NAME.test(name)) {
    throw new Failure(
      `cannot use the lock ${quote(name)}: a name has letters, digits, dots and dashes`,
    );
  }

  const folder = `${home}/.cache/firedoor/locks`;
  ensureDir(folder);
  const lock = open(`${folder}/${name}`, O.RDWR | O.CREAT);
  if (lock.tryLock()) return lock;

  lock[Symbol.dispose]();
  throw new Failure(`cannot start: another run holds the lock ${quote(name)}`);
}
