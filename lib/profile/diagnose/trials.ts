// Starts of the program, each under another profile, and each judged in the way the user chose.

import { Failure } from "../../failure.ts";
import type { Directive } from "../../firejail/directive.ts";
import type { Host } from "../../firejail/host.ts";
import { spawnLaunch } from "../../firejail/launch.ts";
import { planBareLaunch, planTrialLaunch } from "../../firejail/profile_launch.ts";
import { sandboxedProgram } from "../../firejail/running.ts";
import type { Launch } from "../../firejail/sandbox.ts";
import { shutDown } from "../../firejail/shut_down.ts";
import type { Watchdog } from "../../firejail/watchdog.ts";
import { type Descriptor, pipe } from "../../linux/descriptor.ts";
import type { Child } from "../../linux/process.ts";
import { environment } from "../../linux/self.ts";
import { waitUntil } from "../../linux/wait.ts";
import type { Profile } from "../../shared/profile_reader/resolve.ts";
import { readTail } from "../trials/trial.ts";
import type { Judge, Judgement, Running } from "./judges.ts";

/** How one start went. */
export interface Outcome extends Judgement {
  /** The end of what the program wrote, to stdout and stderr. */
  output: string;
  /** Its exit status, if it ended before it was judged. */
  status: number | undefined;
}

/** What one start has that the others do not. */
export interface Extra {
  /** What to run in the place of the user's command, such as that command under a tracer. */
  command?: readonly string[];
  /** Descriptors for the program, by their numbers there. */
  passed?: ReadonlyMap<number, Descriptor>;
}

/** What all starts share. */
export interface TrialSetup {
  command: readonly string[];
  profile: Profile;
  host: Host;
  judge: Judge;
  watchdog: Watchdog;
  signal: AbortSignal;
  onProgress(line: string): void;
}

const SHUTDOWN_GRACE_MS = 3000;
const SANDBOX_START_MS = 30_000;
const KEPT_CHARACTERS = 64 * 1024;

/** Starts the program again and again, and counts that. */
export class Trials {
  starts: number = 0;

  constructor(private readonly setup: TrialSetup) {}

  /** Starts the program under a profile's text or under none, judges it, and ends it. */
  async run(profileText: string | undefined, what: string, extra: Extra = {}): Promise<Outcome> {
    const { judge, signal, onProgress } = this.setup;
    signal.throwIfAborted();
    await judge.beforeStart?.();

    this.starts++;
    const title = `start ${this.starts}: ${what}`;
    onProgress(title);

    const { reader, writer } = pipe();
    const output = readTail(reader, KEPT_CHARACTERS);
    const verdict = await this.#judgeAndStop(this.#start(profileText, extra, writer), title);
    signal.throwIfAborted();
    return { ...verdict, output: await output };
  }

  /** What a trial needs before the lines of its profile. */
  #preamble({ passed }: Extra): Directive[] {
    const { profile, judge } = this.setup;
    // Without this, the status is that of the last process to end.
    const directives: Directive[] = [["deterministic-exit-code"]];
    if (judge.endsWithProgram) directives.push(["deterministic-shutdown"]);
    if (passed) directives.push(["keep-fd", [...passed.keys()].join(",")]);

    // The program would run in a sandbox that is there already, with all of that one's walls.
    const mayJoin = profile.entries.some(({ line }) => line.name === "join-or-start");
    if (mayJoin) directives.push(["ignore", "join-or-start"]);
    return directives;
  }

  #plan(profileText: string | undefined, extra: Extra): Launch {
    const { profile, host } = this.setup;
    const { command = this.setup.command } = extra;
    const program = { command, inherited: environment(), cwd: profile.context.cwd };
    const preamble = this.#preamble(extra);
    if (profileText === undefined) return planBareLaunch(preamble, program, host);

    const lines = preamble.map((directive) => directive.join(" "));
    return planTrialLaunch([...lines, profileText, ""].join("\n"), program, host);
  }

  #start(profileText: string | undefined, extra: Extra, writer: Descriptor): Child {
    using output = writer;
    const launch = { ...this.#plan(profileText, extra), detached: true };
    const { passed } = extra;
    return spawnLaunch(launch, { stdin: "null", stdout: output, stderr: output, passed });
  }

  async #judgeAndStop(firejail: Child, title: string): Promise<Omit<Outcome, "output">> {
    const { judge, watchdog, signal } = this.setup;
    const { pid } = firejail;
    watchdog.guard(pid);

    const running: Running = { title, status: undefined };
    const hasEnded = () => running.status !== undefined;
    firejail.status.then((status) => {
      running.status = status;
    });

    try {
      // The time that firejail takes to build the sandbox is not the program's.
      const isUnderWay = () => hasEnded() || signal.aborted || sandboxedProgram(pid);
      if (!await waitUntil(isUnderWay, SANDBOX_START_MS)) {
        throw new Failure(`firejail has not started the program in ${SANDBOX_START_MS / 1000} s`);
      }
      if (!hasEnded()) watchdog.noteStarted(pid);

      return { ...await judge.decide(running), status: running.status };
    } finally {
      await shutDown(pid, SHUTDOWN_GRACE_MS, hasEnded);
      watchdog.guard();
    }
  }
}
