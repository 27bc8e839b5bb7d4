// The `save` rule: one folder that a sandbox may write in, and whose files go to Downloads.
//
//   ROOT/RUN/1/Saved    the folder; shared/staging/save_roots.ts has the roots
//   ROOT/RUN/1/record   what in it needs no delivery (record.ts); the sandbox is not shown this
//
// 1. Made, and locked as any stage is. A viewer finds its files there (viewer_home.ts).
// 2. Watched (watch.ts). Each complete save is copied to Downloads (collector.ts, courier.ts), and
//    stays in the folder too, where the program expects it.
// 3. Cleared, once the sandbox has ended. The rest is delivered, and what cannot be is kept in
//    ~/.local/share/firedoor/kept.
// 4. After a crash, a later start finds the lock free, and does as in 3.

import { basename, dirname } from "@std/path/posix";
import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { decode } from "../../linux/bytes.ts";
import { type Descriptor, O, open } from "../../linux/descriptor.ts";
import { ensureDir, makeDir, remove, rename } from "../../linux/files.ts";
import { attempt, Errno } from "../../linux/libc.ts";
import type { Child } from "../../linux/process.ts";
import { lockAbandonedSaves } from "../../shared/staging/save_roots.ts";
import { Stage, type Tell } from "../../shared/staging/stage.ts";
import { newKeptPath } from "../../shared/staging/unsaved.ts";
import { type Collecting, Collector } from "./collector.ts";
import { downloadsPath } from "./downloads.ts";
import { Allowance } from "./limits.ts";
import { listNames } from "./news.ts";
import type { Outbox } from "./outbox.ts";
import { SaveRecord } from "./record.ts";
import { namesIn, openBelow, pathIn, removeBelow } from "./tree.ts";
import { watchSaves } from "./watch.ts";

/** Names the folder inside the sandbox. */
export const SAVE_VARIABLE = "FIREDOOR_SAVE";

const HOLDER = "1";
const FOLDER = "Saved";
const RECORD = "record";
const MAX_RECORD_BYTES = 64 << 20;

/** The line of `--dry-run` for a save folder. */
export function describeSaving(folder: string, home: string): string {
  return `# what is saved in ${quote(folder)} arrives in ${quote(downloadsPath(home))}`;
}

/** The save folder of a run whose own folder is `run`. */
export function saveFolderOf(run: string): string {
  return `${run}/${HOLDER}/${FOLDER}`;
}

function collectingFor(run: Descriptor, { user }: Host, tell: Tell): Collecting {
  const temporary = `.firedoor-saving-${basename(run.name)}`;
  return { home: user.home, tell, allowance: new Allowance(), temporary };
}

/** Moves a save folder out of its run, and gives its new path. */
function keep(holder: Descriptor, run: Descriptor, home: string): string {
  const from = pathIn(holder, FOLDER);
  const kept = newKeptPath(home);
  const moveTo = (path: string) => {
    ensureDir(dirname(path));
    rename(from, path);
    return path;
  };

  // A rename costs no room, however large the folder is, but it cannot leave the file system.
  return attempt(() => moveTo(kept)) ?? moveTo(`${dirname(run.name)}/kept-${basename(kept)}`);
}

/** Step 3. If it fails, the run's folder stays for the next start. */
async function clear(run: Descriptor, collector: Collector, shared: Collecting): Promise<void> {
  const missed = await collector.finish();

  if (namesIn(collector.outbox.folder).length > 0) {
    using holder = openBelow(run, HOLDER, O.DIRECTORY);
    const kept = keep(holder, run, shared.home);
    if (missed.length > 0) shared.tell(`kept ${listNames(missed)} in ${quote(kept)}`);
  }
  removeRun(run);
}

function removeRun(run: Descriptor): void {
  removeBelow(run, HOLDER);
  remove(run.name);
}

/** The save folder of one sandbox. Disposing it waits until all is delivered. */
export class SaveDoor implements AsyncDisposable {
  readonly outbox: Outbox;
  #shared: Collecting;
  #collectors: Collector[] = [];
  #open = new DisposableStack();
  #served: Promise<void> | undefined;

  /** Makes the folder in the first of `roots` that can be used; undefined if none can. */
  static make(roots: readonly string[], host: Host, tell: Tell): SaveDoor | undefined {
    // The stage is never disposed, as that would remove what could not be delivered.
    const stage = new Stage(host, tell);
    return stage.tryFolder(roots) ? new SaveDoor(stage.locks[0], host, tell) : undefined;
  }

  /** `lock` is the run's folder, for the sandbox to hold. */
  private constructor(readonly lock: Descriptor, host: Host, tell: Tell) {
    this.#open.use(lock);
    this.#shared = collectingFor(lock, host, tell);

    const path = saveFolderOf(lock.name);
    const file = this.#open.use(open(`${dirname(path)}/${RECORD}`, O.WRONLY | O.CREAT | O.EXCL));
    makeDir(path);
    this.outbox = { folder: this.#open.use(open(path, O.DIRECTORY)), record: new SaveRecord(file) };
    this.#collectors.push(new Collector(this.outbox, this.#shared));
  }

  get path(): string {
    return this.outbox.folder.name;
  }

  /** Also delivers what is saved beside a copy that `--write` has staged. Its stage clears it. */
  collectBeside(copy: string): void {
    const folder = this.#open.use(open(dirname(copy), O.DIRECTORY));
    const outbox = { folder, record: new SaveRecord(), writtenBack: basename(copy) };
    // Two deliveries may run at once.
    const temporary = `${this.#shared.temporary}-${this.#collectors.length}`;
    this.#collectors.push(new Collector(outbox, { ...this.#shared, temporary }));
  }

  /** Delivers saves for as long as the sandbox lives, and then the rest. */
  serve(sandbox: Child): Promise<void> {
    this.#served = this.#serveUntil(sandbox.status);
    return this.#served;
  }

  async #serveUntil(ended: Promise<unknown>): Promise<void> {
    const { tell } = this.#shared;
    const end = new AbortController();
    const watches = this.#collectors.map((collector) =>
      watchSaves(collector, end.signal).catch((error) =>
        tell(`saved files will arrive only when the program ends: ${error}`)
      )
    );
    await ended;
    end.abort();
    await Promise.all(watches);

    const [own, ...besideCopies] = this.#collectors;
    await tellingFailure(this.lock, tell, async () => {
      for (const collector of besideCopies) await collector.finish();
      await clear(this.lock, own, this.#shared);
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    using _ = this.#open;
    if (this.#served) await this.#served;
    else removeRun(this.lock);
  }
}

async function tellingFailure(
  run: Descriptor,
  tell: Tell,
  work: () => Promise<void>,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    tell(`cannot clear ${quote(run.name)}, which may hold saved files: ${error.message}`);
  }
}

async function recover(run: Descriptor, shared: Collecting): Promise<void> {
  const openIfThere = (name: string, flags?: number) =>
    attempt(() => openBelow(run, `${HOLDER}/${name}`, flags), Errno.ENOENT);
  using folder = openIfThere(FOLDER, O.DIRECTORY);
  if (!folder) return removeRun(run);

  using file = openIfThere(RECORD, O.RDWR | O.APPEND);
  const record = new SaveRecord(file, file && decode(file.readAll(MAX_RECORD_BYTES)));
  await clear(run, new Collector({ folder, record }, shared), shared);
}

/** Step 4. */
export async function deliverAbandonedSaves(host: Host, tell: Tell): Promise<void> {
  for (using run of lockAbandonedSaves(host)) {
    await tellingFailure(run, tell, () => recover(run, collectingFor(run, host, tell)));
  }
}
