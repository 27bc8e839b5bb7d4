// Decides each request of one sandbox, and carries it out.
//
// The life of a request:
//
//  1. In the sandbox, the shim stands in for a program or for xdg-open. It opens the files that its
//     arguments name, and sends their descriptors: a path would mean something else out here, and a
//     descriptor proves that the caller can read the file (lib/shim/client.ts).
//  2. The server takes the connection only from a process of its own sandbox (peer_check.ts).
//  3. The connection puts frames and descriptors together into a `Call` (connection.ts).
//  4. `Broker.answer` makes it a `Job`, and hands that to the verb's file: launch_request.ts,
//     open_request.ts or url_request.ts. Each of those
//     - finds the rule that allows the request (match_rule.ts);
//     - counts it against the limits, and asks the user if the rule says so (admission.ts);
//     - finds a program that the caller cannot have changed (targets.ts);
//     - copies the passed files, if any, to where the caller cannot change them (handover.ts);
//     - starts the program in a sandbox of its own (start.ts).
//  5. The decision is logged. The caller is answered once the program runs, or, under a rule with
//     `wait`, once it has ended. A step that throws ends the request, and its message is the reply.
//  6. The copies go when the job's last program has ended, which may be long after the reply.

import { excerpt, Failure, REFUSED } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { Reply } from "../shared/protocol/messages.ts";
import type { Rule } from "../shared/rules/rule.ts";
import { Stage, type Tell } from "../shared/staging/stage.ts";
import { Admission } from "./admission.ts";
import { type Call, type Handler, wordsOf } from "./call.ts";
import type { Reach } from "./guard/guard.ts";
import { type AwaitReply, Job } from "./job.ts";
import { startLaunch } from "./launch_request.ts";
import { startOpen } from "./open_request.ts";
import { Refusal } from "./refusal.ts";
import { Targets } from "./targets.ts";
import { startUrl } from "./url_request.ts";

/** The sandbox that is served. */
export interface Caller {
  name: string;
  rules: readonly Rule[];
  influence: Reach;
}

/** What all the requests of one caller share. */
export interface Service {
  host: Host;
  caller: Caller;
  targets: Targets;
  admission: Admission;
  /** The roots that handed files may be staged in, the one in memory first. */
  roots: readonly string[];
  /** Tells the user that a request is served otherwise than the desktop would. */
  warn: Tell;
}

/** What a broker is made with. */
export type BrokerOptions = Pick<Service, "host" | "caller" | "roots"> & {
  log: Tell;
  isRehearsal?: boolean;
};

/** Decides a request and starts its programs, or throws. */
type StartRequest = (job: Job, service: Service) => Promise<AwaitReply>;

const VERBS: Readonly<Record<Call["verb"], StartRequest>> = {
  launch: startLaunch,
  open: startOpen,
  url: startUrl,
};

const LOGGED_WORDS = 8;

function describeForLog(call: Call): string {
  const words = wordsOf(call);
  const shown = words.slice(0, LOGGED_WORDS).map(excerpt);
  if (words.length > LOGGED_WORDS) shown.push("...");
  return [call.verb, ...shown].join(" ");
}

function replyToError(error: unknown): Reply {
  if (!(error instanceof Failure)) {
    return { code: "failed", status: REFUSED, message: `unexpected error: ${error}` };
  }
  const code = error instanceof Refusal ? "refused" : "failed";
  return { code, status: error.status || REFUSED, message: error.message };
}

/** Answers the requests of one caller. */
export class Broker implements Handler {
  readonly service: Service;
  readonly #log: Tell;

  constructor({ host, caller, roots, log, isRehearsal }: BrokerOptions) {
    const targets = new Targets(host, caller.influence);
    const admission = new Admission(caller.name, targets, roots, { isRehearsal });
    const warn = (message: string) => log(`${caller.name}: ${message}`);
    this.service = { host, caller, targets, admission, roots, warn };
    this.#log = log;
  }

  /** Reads the profiles of the programs that rules name, to keep that out of the first request. */
  readTargets(): void {
    const { caller, targets } = this.service;
    for (const { verb, subjects: [name] } of caller.rules) {
      if (verb !== "launch") continue;
      try {
        targets.program(name);
      } catch (error) {
        // The fault comes up again with the request.
        if (!(error instanceof Failure)) throw error;
      }
    }
  }

  note(message: string): void {
    this.#log(`${this.service.caller.name}: refused: ${message}`);
  }

  async answer(call: Call): Promise<Reply> {
    const { host, caller, admission } = this.service;
    const job = new Job(call, new Stage(host, () => {}));
    const request = describeForLog(call);
    const logDecision = (outcome: string) => this.#log(`${caller.name}: ${request}: ${outcome}`);

    let isAllowed: boolean = false;
    admission.jobs.add(job);
    try {
      const awaitReply = await VERBS[call.verb](job, this.service);
      isAllowed = true;
      logDecision("allowed");
      return await awaitReply();
    } catch (error) {
      const reply = replyToError(error);
      if (!isAllowed) logDecision(`${reply.code}: ${reply.message}`);
      return reply;
    } finally {
      this.#releaseAfterEnd(job);
    }
  }

  #releaseAfterEnd(job: Job): void {
    const release = () => {
      this.service.admission.jobs.delete(job);
      job[Symbol.dispose]();
    };
    if (job.children.length === 0) return release();

    Promise.all(job.children.map((child) => child.status))
      .then(release)
      .catch((error) => this.#log(String(error)));
  }
}
