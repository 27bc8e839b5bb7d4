import { type Child, type Invocation, spawn, type Streams } from "../linux/process.ts";
import type { Reply } from "../shared/protocol/messages.ts";
import type { Stage } from "../shared/staging/stage.ts";
import type { Call } from "./call.ts";

/** Follows the programs of an allowed request until its caller can be answered. */
export type AwaitReply = () => Promise<Reply>;

/** The reply to a caller that does not wait for the program's end. */
export const STARTED: Reply = { code: "started", status: 0, message: "the program has started" };

function quietStreams(): Streams {
  return { stdin: "null", stdout: "null", stderr: Deno.stderr.isTerminal() ? undefined : "null" };
}

/** A request's files and programs. What it has staged stays until its last program has ended. */
export class Job implements Disposable {
  readonly children: Child[] = [];
  readonly cleanup: DisposableStack = new DisposableStack();
  stagedBytes: number = 0;

  constructor(readonly call: Call, readonly stage: Stage) {}

  /** Starts a program, which holds the locks of the staged files. */
  start(invocation: Invocation, streams: Streams = quietStreams()): Child {
    const keep = [...this.stage.locks, ...invocation.keep ?? []];
    const child = spawn({ ...invocation, keep, detached: true }, streams);
    this.children.push(child);
    return child;
  }

  [Symbol.dispose](): void {
    this.cleanup.dispose();
    this.stage[Symbol.dispose]();
  }
}
