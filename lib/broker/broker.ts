// Decides each request of one sandbox, and carries it out.

import { basename, dirname } from "@std/path/posix";
import { excerpt, Failure, quote, REFUSED } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { installedCommand } from "../shared/installation/location.ts";
import { open } from "../linux/descriptor.ts";
import { makeDir } from "../linux/files.ts";
import { type Child, type Invocation, spawn, type Streams } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { dataDirs, openMimeDatabase } from "../shared/mime_database/database.ts";
import type { Rule } from "../shared/rules/rule.ts";
import { sniffTypes } from "../shared/mime_database/sniff.ts";
import { MEMORY_LIMIT, Stage } from "../shared/staging/stage.ts";
import { confirm } from "./confirm.ts";
import type { Call, Handler } from "./connection.ts";
import { copyPassed, inspectPassed, type Passed } from "./handover.ts";
import { LIMITS } from "../shared/protocol/limits.ts";
import type { Reply } from "../shared/protocol/messages.ts";
import { allowLaunch, allowOpen, allowUrl, RateLimiter, Refusal } from "./match_rule.ts";
import type { Influence } from "../shared/sandbox_files/influence.ts";
import {
  chainDepth,
  planTarget,
  relayUntilEnd,
  requireStarted,
  targetEnvironment,
} from "./start.ts";
import { Targets } from "./targets.ts";

/** The sandbox that is served. */
export interface Caller {
  name: string;
  rules: readonly Rule[];
  influence: Influence;
}

const STARTED: Reply = { code: "started", status: 0, message: "the program has started" };

/** A request's files and programs. What it has staged stays until its last program has ended. */
class Job {
  readonly children: Child[] = [];
  readonly cleanup = new DisposableStack();
  bytes = 0;

  constructor(readonly call: Call, readonly stage: Stage) {}

  start(invocation: Invocation, streams?: Streams): Child {
    const quiet = {
      stdin: "null",
      stdout: "null",
      stderr: Deno.stderr.isTerminal() ? undefined : "null",
    } as const;
    const keep = [...this.stage.locks, ...invocation.keep ?? []];
    const child = spawn({ ...invocation, keep, detached: true }, streams ?? quiet);
    this.children.push(child);
    return child;
  }
}

function describe({ verb, subject, arguments: args }: Call): string[] {
  return [...verb === "open" ? [] : [subject], ...args.map(({ text }) => text)];
}

/** Answers the requests of one caller. */
export class Broker implements Handler {
  readonly targets: Targets;
  #rates = new RateLimiter(LIMITS.rate);
  #jobs = new Set<Job>();
  #isAsking = false;

  /** `roots` are those that handed files may be staged in. */
  constructor(
    private host: Host,
    private caller: Caller,
    private roots: readonly string[],
    private log: (line: string) => void,
  ) {
    this.targets = new Targets(host, caller.influence);
  }

  note(message: string): void {
    this.log(`${this.caller.name}: refused: ${message}`);
  }

  async answer(call: Call): Promise<Reply> {
    const job = new Job(call, new Stage(this.host, () => {}));
    const words = describe(call);
    const what = [call.verb, ...words.slice(0, 8).map(excerpt), ...words.length > 8 ? ["..."] : []]
      .join(" ");
    const decided = (outcome: string) => this.log(`${this.caller.name}: ${what}: ${outcome}`);
    let isAllowed = false;
    this.#jobs.add(job);
    try {
      const follow = await (call.verb === "launch"
        ? this.#launch(job)
        : call.verb === "open"
        ? this.#open(job)
        : this.#url(job));
      isAllowed = true;
      decided("allowed");
      return await follow();
    } catch (error) {
      const code = error instanceof Refusal ? "refused" : "failed";
      const message = error instanceof Failure ? error.message : `unexpected error: ${error}`;
      if (!isAllowed) decided(`${code}: ${message}`);
      return { code, status: error instanceof Failure && error.status || REFUSED, message };
    } finally {
      const finish = () => {
        this.#jobs.delete(job);
        job.cleanup.dispose();
        job.stage[Symbol.dispose]();
      };
      if (job.children.length === 0) finish();
      else {Promise.all(job.children.map((child) => child.status)).then(finish).catch((error) =>
          this.log(String(error))
        );}
    }
  }

  #count(rule: Rule): void {
    if (chainDepth() >= LIMITS.depth) {
      throw new Refusal(`${LIMITS.depth} launches have led to this sandbox, and that is the limit`);
    }
    if (this.#jobs.size > LIMITS.programs) {
      throw new Refusal(`${LIMITS.programs} launched programs are still running`);
    }
    this.#rates.take(rule, performance.now());
  }

  async #confirm({ call }: Job, rules: readonly Rule[]): Promise<void> {
    if (!rules.some(({ ask }) => ask)) return;
    if (this.#isAsking) throw new Refusal("the user is being asked about another request");
    this.#isAsking = true;
    try {
      const wish = { launch: "run", open: "open", url: "open the link" }[call.verb];
      await confirm(
        `${this.caller.name} wants to ${wish}:`,
        describe(call),
        (name) => this.targets.locate(name),
      );
    } finally {
      this.#isAsking = false;
    }
    if (call.signals.has("SIGINT") || call.signals.has("SIGTERM")) {
      throw new Refusal("the caller has given up");
    }
  }

  #passed({ arguments: args, files }: Call): Passed[] {
    return args.filter(({ isFile }) => isFile).map(({ text }, index) =>
      inspectPassed(text, files[index])
    );
  }

  async #stage(
    job: Job,
    files: readonly Passed[],
    roots: readonly string[],
  ): Promise<{ folder: string; paths: string[] }> {
    job.bytes = files.reduce((sum, { size }) => sum + size, 0);
    if (this.#jobs.values().reduce((sum, { bytes }) => sum + bytes, 0) > LIMITS.staged) {
      throw new Refusal(
        `the files that are handed over at one time may come to ${LIMITS.staged / 2 ** 30} GiB`,
      );
    }
    const usable = this.roots.filter((root) => roots.includes(root));
    const folder = job.stage.tryFolder(job.bytes > MEMORY_LIMIT ? usable.reverse() : usable);
    if (!folder) {
      throw new Failure(
        `cannot stage a file: none of ${roots.map(quote).join(", ")} is private and writable`,
      );
    }
    return { folder, paths: await copyPassed(files, folder) };
  }

  async #launch(job: Job): Promise<() => Promise<Reply>> {
    const { call } = job;
    const rule = allowLaunch(this.caller.rules, call.subject, call.arguments);
    const files = this.#passed(call);
    const streams = rule.wait ? call.streams : [];
    if (
      streams.some((stream) =>
        stream.stat().kind === "directory" || !Object.values(stream.access()).includes(true)
      )
    ) {
      throw new Refusal("a standard stream must be open, and no directory");
    }
    // Through /proc/self/fd, the program could open for writing a file that it got for reading.
    const isCopied = streams.map((stream) =>
      stream.stat().kind === "file" && !stream.access().writes
    );
    const inputs = streams.filter((_, index) => isCopied[index]).map((stream) =>
      inspectPassed("input", stream)
    );
    this.#count(rule);
    const target = this.targets.program(call.subject);
    await this.#confirm(job, [rule]);

    let handed;
    let paths: string[] = [];
    if (call.arguments.length + inputs.length > 0) {
      if (target.roots.size === 0) {
        throw new Failure(
          `cannot show ${quote(call.subject)} a file: ${target.obstacles.join(", and ")}`,
        );
      }
      const staged = await this.#stage(job, [...files, ...inputs], [...target.roots.keys()]);
      const { folder } = staged;
      paths = staged.paths;
      makeDir(`${folder}/empty`);
      handed = {
        folder,
        needsWhitelist: target.roots.get(dirname(dirname(folder)))!,
        workIn: `${folder}/empty`,
      };
    }
    const args = call.arguments.map(({ isFile, text }) => isFile ? paths.shift()! : text);
    using copies = new DisposableStack();
    const [stdin, stdout, stderr] = streams.map((stream, index) =>
      isCopied[index] ? copies.use(open(paths.shift()!)) : stream
    );
    const invocation = planTarget(target, args, { host: this.host, cleanup: job.cleanup, handed });
    const child = job.start(invocation, stdin && { stdin, stdout, stderr });
    // A pipe's reader would wait for the broker's end of it too.
    for (const descriptor of [...call.streams, ...call.files]) descriptor[Symbol.dispose]();
    if (!rule.wait) return () => requireStarted(child, call.subject).then(() => STARTED);
    return async () => ({
      code: "exited",
      status: await relayUntilEnd(child, call),
      message: "the program has ended",
    });
  }

  async #open(job: Job): Promise<() => Promise<Reply>> {
    const { host, caller } = this;
    const files = this.#passed(job.call);
    if (files.length === 0 || files.length < job.call.arguments.length) {
      throw new Refusal("open takes passed files, and nothing else");
    }
    const database = openMimeDatabase([...dataDirs(host.user.home, environment()), "/usr/share"]);
    const allow = (type: string) =>
      allowOpen(caller.rules, database.canonical(type), database.canonical);
    const named = files.map(({ name }): string | undefined => database.typesOfName(name)[0]);
    // Nothing is copied or sniffed for a caller that can be refused without.
    const known = named.flatMap((type) => type ? [allow(type)] : []);
    this.#count(
      known[0] ?? caller.rules.find(({ verb }) => verb === "open") ??
        allow("application/octet-stream"),
    );
    const { paths } = await this.#stage(job, files, this.roots);
    const unnamed = paths.filter((_, index) => !named[index]).map((path) => ({
      path,
      folder: dirname(path),
    }));
    const sniffed = sniffTypes(unnamed, host) ?? [];
    const types = named.map((type) =>
      database.canonical(type ?? sniffed.shift() ?? "application/octet-stream")
    );
    const rules = types.map(allow);
    const options = new Map(
      [...new Set(types)].map((type) => [type, this.targets.viewerOptions(type)]),
    );
    await this.#confirm(job, rules);
    const groups = Map.groupBy(paths.keys(), (index) => options.get(types[index])!.join("\0"));
    const started = Array.from(groups, ([words, indexes]) => {
      const argv = [
        installedCommand("open"),
        ...words.split("\0"),
        "--",
        ...indexes.map((index) => paths[index]),
      ];
      return [job.start({ argv, env: targetEnvironment(), cwd: "/" }), basename(argv[1])] as const;
    });
    return () =>
      Promise.all(started.map(([child, name]) => requireStarted(child, name))).then(() => STARTED);
  }

  async #url(job: Job): Promise<() => Promise<Reply>> {
    const { subject: url, arguments: extra } = job.call;
    if (extra.length > 0) throw new Refusal("url takes one URL, and nothing else");
    const { rule, scheme } = allowUrl(this.caller.rules, url);
    this.#count(rule);
    const { target, args } = this.targets.handler(scheme, url);
    await this.#confirm(job, [rule]);
    const invocation = planTarget(target, args, {
      host: this.host,
      cleanup: job.cleanup,
      mayJoin: true,
    });
    const child = job.start(invocation);
    return () =>
      requireStarted(child, basename(target.program), invocation.joins).then(() => STARTED);
  }
}
