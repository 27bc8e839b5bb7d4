import { dirname } from "@std/path/posix";
import { shellQuote } from "../../shared/cli/shell_quote.ts";
import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { requireUsable } from "../../firejail/plan.ts";
import { Watchdog } from "../../firejail/watchdog.ts";
import { encode } from "../../linux/bytes.ts";
import { followLinks, may, readText } from "../../linux/files.ts";
import { replaceFile } from "../../linux/replace_file.ts";
import { requireProgram } from "../../shared/programs/real_program.ts";
import { profileToRun } from "../../shared/profile_reader/load.ts";
import type { Profile } from "../../shared/profile_reader/resolve.ts";
import { describeResult, restrictedProfile, TIGHTENED } from "./restricted_profile.ts";
import { type Candidates, findCandidates, narrow, type Restriction } from "./restrictions.ts";
import { type Bench, type Outcome, passesCheck, trial } from "./trial.ts";

/** A service to tighten. */
export interface Tightening {
  command: readonly string[];
  /** Default: the program's. */
  profile?: string;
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
    private readonly profile: Profile,
    private readonly candidates: Candidates,
    private readonly bench: Bench,
  ) {}

  /** A check that passes without the service tells nothing about it. */
  async requireCheckFailsAlone(): Promise<void> {
    if (!await passesCheck(this.bench)) return;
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
    const lastWords = said ? `; it said ${quote(said)}` : "";
    throw this.#refusal(`under ${what}, ${how}${lastWords}`);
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
    return trial(restrictedProfile(this.profile, this.candidates, restrictions), this.bench);
  }

  #refusal(why: string): Failure {
    return new Failure(`cannot tighten ${quote(this.request.command[0])}: ${why}`);
  }
}

/** Finds the tightest profile under which a service passes its check, and gives its text. */
export async function tighten(request: Tightening, host: Host): Promise<string> {
  const { check, deadlineMs, output, signal, command: [name, ...args] } = request;
  requireUsable(host);
  const command = [requireProgram(name, host), ...args];
  const profile = profileToRun(name, request.profile, host);
  if (output !== undefined) requireOutput(output, profile.files);
  const candidates = findCandidates(profile);

  await using watchdog = new Watchdog();
  watchdog.guard();
  const bench = { host, command, cwd: profile.context.cwd, check, deadlineMs, watchdog, signal };
  const search = new Search(request, profile, candidates, bench);

  await search.requireCheckFailsAlone();
  await search.requireWorking(`the starting profile ${profile.path}`);
  await search.requireCheckFailsAlone();

  await search.tryGroups(candidates.capabilities);
  const startsForCapabilities = search.starts;
  await search.tryGroups(candidates.others);
  await search.requireWorking("the result");

  const text = describeResult(profile, candidates, search.accepted, {
    commandLine: command.map(shellQuote).join(" "),
    startsForCapabilities,
    starts: search.starts,
  });
  if (output !== undefined) replaceFile(followLinks(output), (file) => file.write(encode(text)));
  return text;
}
