// `logs`: a jail's output, from its file or from the journal.

import { Failure, printable, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { exec } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { identity, lstat } from "../linux/stat.ts";
import { sleep } from "../linux/timer.ts";
import { requireTool } from "../linux/tool.ts";
import { pass } from "../shared/cli/output.ts";
import { logPath } from "./log_file.ts";
import { isAlive, type JailRecord, readJail } from "./record.ts";
import type { KnownJail } from "./select.ts";
import { hasUnit, runsUnderUnit, unitName } from "./systemd.ts";

const POLL_MS = 200;
const BETWEEN_BREAKS = /[^\n\t]+/g;

/** A log, and how far it has been printed. */
class LogReader implements Disposable {
  #file: Descriptor;
  #offset: number = 0;
  #buffer: Uint8Array<ArrayBuffer> = new Uint8Array(1 << 16);
  #decoder: TextDecoder = new TextDecoder();

  constructor(path: string) {
    this.#file = open(path, O.RDONLY | O.NOFOLLOW | O.NONBLOCK);
  }

  /** Whether another file has taken this one's name. */
  isReplaced(): boolean {
    const present = lstat(this.#file.name);
    return present?.kind === "file" && identity(present) !== identity(this.#file.stat());
  }

  /** Prints what is new. Gives false if nobody reads that any more. */
  async printRest(): Promise<boolean> {
    const wasEmptied = this.#file.stat().size < this.#offset;
    if (wasEmptied) this.#offset = 0;
    this.#file.seek(this.#offset);

    while (true) {
      const bytes = this.#file.read(this.#buffer);
      if (bytes.length === 0) return true;
      this.#offset += bytes.length;
      if (!await pass(this.#shown(bytes), "stdout")) return false;
    }
  }

  /** What a jail has written must not drive root's terminal. */
  #shown(bytes: Uint8Array): Uint8Array {
    if (!Deno.stdout.isTerminal()) return bytes;
    return encode(this.#decoder.decode(bytes, { stream: true }).replace(BETWEEN_BREAKS, printable));
  }

  [Symbol.dispose](): void {
    this.#file[Symbol.dispose]();
  }
}

async function printFile(path: string, follows: boolean): Promise<void> {
  while (true) {
    using log = new LogReader(path);

    let isReplaced: boolean = false;
    while (!isReplaced) {
      // Asked first, so that the old file's last lines are not lost.
      isReplaced = log.isReplaced();
      if (!await log.printRest() || !follows) return;
      await sleep(POLL_MS);
    }
  }
}

function printJournal(name: string, follows: boolean): never {
  const argv = [requireTool("journalctl", "systemd"), "--no-pager", `--unit=${unitName(name)}`];
  if (follows) argv.push("--follow", "--lines=all");
  exec({ argv, env: environment() });
}

function writesToJournal(name: string, record: JailRecord | undefined): boolean {
  if (record?.log) return false;
  return record && isAlive(record.supervisor) ? runsUnderUnit(name, record) : hasUnit(name);
}

/** Prints a jail's output. If it `follows`, it goes on with what is added, across rotations. */
export async function printLogs(
  { name, jail, isNameTaken }: KnownJail,
  follows: boolean,
): Promise<void> {
  const refusal = (why: string) => new Failure(`cannot show the log of ${name}: ${why}`);
  const record = readJail(name);
  if (isNameTaken) throw refusal(`the jail of that name is of ${record?.config}`);
  if (writesToJournal(name, record)) printJournal(name, follows);

  const path = record?.log ?? logPath(jail ?? { name });
  const kind = lstat(path)?.kind;
  if (!kind) throw refusal(`"start" has not written ${quote(path)} yet`);
  if (kind !== "file") throw refusal(`${quote(path)} is a ${kind}`);
  await printFile(path, follows);
}
