import { dirname } from "@std/path/posix";
import { FailureWithOutput } from "../../shared/cli/output.ts";
import { Failure, quote } from "../../failure.ts";
import { Watchdog } from "../../firejail/watchdog.ts";
import { encode } from "../../linux/bytes.ts";
import { followLinks, may, readText } from "../../linux/files.ts";
import { replaceFile } from "../../linux/replace_file.ts";
import { describeResult, restrictedProfile, TIGHTENED } from "./restricted_profile.ts";
import { type Candidates, findCandidates, narrow, type Restriction } from "./restrictions.ts";
import type { Subject } from "./subject.ts";
import { type Bench, type Outcome, runCheck, trial } from "./trial.ts";

/** A service to tighten. */
export interface Tightening {
  subject: Subject;
  check: string;
  deadlineMs: number;
  /** A file to write the result to. */
  output?: string;
  signal: AbortSignal;
  onProgress(line: string): void;
}

function requireOutput(output: string, included: readonly string[]): void {
  const path = followLinks(output);
  const refuse = (why: string) => new Failure(`cannot write ${quote(output)}: ${why}`);

  if (included.some((file) => followLinks(file) === path)) {
    throw refuse("the result includes that file; name another, or another --profile");
  }
  if (readText(path)?.startsWith(TIGHTENED) === false) {
    throw refuse("it exists, and is no earlier result");
  }
  if (!may("write", dirname(path))) throw refuse("its folder is missing or not writable");
}

/** A group of restrictions, for the progress line. */
function describeGroup([first, ...others]: readonly Restriction[]): string {
  const change = `${first.kind === "line" ? "with" : "without"} ${first.name}`;
  return others.length > 0 ? `${change} and ${others.length} more` : change;
}

/** Starts a service again and again, and gathers the restrictions that it bears. */
class Search {
  readonly accepted: Restriction[] = [];
  starts: number = 0;

  constructor(
    private readonly request: Tightening,
    private readonly candidates: Candidates,
    private readonly bench: Bench,
  ) {}

  /** A check that passes without the service tells nothing about it. */
  async requireCheckFailsAlone(): Promise<void> {
    const { hasPassed } = await runCheck(this.bench);
    if (!hasPassed) return;
    throw this.#refusal(
      "the check passes while the service is stopped; stop any other instance, or mend the check",
    );
  }

  /** Refuses unless the service works under all that is accepted so far. `what` names that. */
  async requireWorking(what: string): Promise<void> {
    const { works, hasDied, said } = await this.#start(this.accepted, what);
    if (works) return;

    const seconds = this.bench.deadlineMs / 1000;
    const how = hasDied ? "the service ends" : `the check fails for ${seconds} s`;
    const advice = this.request.subject.advise?.(said.service, hasDied);
    const why = `under ${what}, ${how}`;
    throw this.#refusal(advice ? `${why}; ${advice}` : why, [
      ...said.check.map((line) => `check: ${line}`),
      ...said.service.map((line) => `service: ${line}`),
    ]);
  }

  /** Accepts as much of each group as the service bears. */
  async tryGroups(groups: readonly Restriction[][]): Promise<void> {
    for (const group of groups) {
      await narrow(group, this.accepted, async (restrictions, tried) => {
        const outcome = await this.#start(restrictions, describeGroup(tried));
        return outcome.works;
      });
    }
  }

  #start(restrictions: readonly Restriction[], what: string): Promise<Outcome> {
    this.starts++;
    this.request.onProgress(`start ${this.starts}: ${what}`);
    const { profile } = this.request.subject;
    return trial(restrictedProfile(profile, this.candidates, restrictions), this.bench);
  }

  #refusal(why: string, lines: readonly string[] = []): Failure {
    const { name } = this.request.subject;
    return new FailureWithOutput(`cannot tighten ${quote(name)}: ${why}`, lines);
  }
}

/** Finds the tightest profile under which a service passes its check, and gives its text. */
export async function tighten(request: Tightening): Promise<string> {
  const { subject, check, deadlineMs, output, signal } = request;
  const { profile, description } = subject;
  if (output !== undefined) requireOutput(output, profile.files);
  const candidates = findCandidates(profile);

  using _prepared = subject.prepare?.();
  await using watchdog = new Watchdog(subject.scratchFile);
  watchdog.guard();
  const bench = { subject, check, deadlineMs, watchdog, signal };
  const search = new Search(request, candidates, bench);

  await search.requireCheckFailsAlone();
  await search.requireWorking(`the starting profile ${profile.path}`);
  await search.requireCheckFailsAlone();

  const isKept = ({ name }: Restriction) => subject.keeps.includes(name);
  const toTry = candidates.capabilities.filter((group) => !group.some(isKept));
  await search.tryGroups(toTry);
  const startsForCapabilities = search.starts;
  await search.tryGroups(candidates.others);
  await search.requireWorking("the result");

  const text = describeResult(profile, candidates, search.accepted, {
    description,
    untried: candidates.capabilities.flat().filter(isKept),
    startsForCapabilities,
    starts: search.starts,
  });
  if (output !== undefined) replaceFile(followLinks(output), (file) => file.write(encode(text)));
  return text;
}
