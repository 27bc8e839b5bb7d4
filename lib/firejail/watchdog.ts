// A sandbox outlives a parent that is killed: the kernel forgets a parent-death signal when a
// setuid program starts.

import { encode } from "../linux/bytes.ts";
import { type Descriptor, pipe } from "../linux/descriptor.ts";
import { SYSTEM_PATH } from "../linux/find_program.ts";
import { attempt } from "../linux/libc.ts";
import { type Child, spawn } from "../linux/process.ts";
import { isHidden } from "../linux/process_tree.ts";
import { sandboxInit } from "./running.ts";

/**
 * It keeps the last line that it reads, and acts at the end of its input. A line names a firejail,
 * and its sandbox's first process if /proc hides that, or "starting". Firejail itself takes up to
 * ten seconds to end a sandbox. A second Deno would double each run's cost.
 */
const SCRIPT = `while read -r outer inner; do last=$outer init=$inner; done
[ "$last" != over ] || exit 0
ends() { for try in $(seq 120); do kill -0 "$last" || return 0; sleep 0.1; done; false; }
if [ "$init" = starting ]; then init=; ! ends || last=; fi
if [ -n "$last" ]; then
  kill -KILL $init $(cat "/proc/$last/task/$last/children") || kill "$last"
  ends
fi
[ -z "$1" ] || { [ "$(id -u)" = 0 ] || chmod -R u+rwx -- "$1"; rm -rf -- "$1"; }`;

/**
 * From its first `guard` until it is disposed, this ends a sandbox and removes a folder if this
 * process dies.
 */
export class Watchdog implements AsyncDisposable {
  #running: { line: Descriptor; child: Child } | undefined;

  /** `folder` is the one to remove. Default: none. */
  constructor(private folder: string = "") {}

  #start(): { line: Descriptor; child: Child } {
    const { reader, writer } = pipe();
    using input = reader;
    const invocation = {
      argv: ["/bin/sh", "-c", SCRIPT, "firedoor-watchdog", this.folder],
      env: { PATH: SYSTEM_PATH },
      cwd: "/",
      detached: true,
    };
    return {
      line: writer,
      child: spawn(invocation, { stdin: input, stdout: "null", stderr: "null" }),
    };
  }

  #tell(text: string): void {
    this.#running ??= this.#start();
    const { line } = this.#running;
    attempt(() => line.write(encode(`${text}\n`)));
  }

  /** Names the firejail to end, and its sandbox's first process if that is known; without one, none. */
  guard(firejail?: number, init?: number): void {
    this.#tell(`${firejail ?? ""} ${init ?? ""}`);
  }

  /** Like `guard`, for a program that is first given twelve seconds to end by itself. */
  guardStart(program: number): void {
    this.#tell(`${program} starting`);
  }

  /**
   * To be called once the guarded firejail has built its sandbox, which the script may be unable to
   * find.
   */
  noteStarted(firejail: number): void {
    if (isHidden(firejail)) this.guard(firejail, sandboxInit(firejail));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#running) return;

    const { line, child } = this.#running;
    attempt(() => line.write(encode("over\n")));
    line[Symbol.dispose]();
    await child.status;
  }
}
