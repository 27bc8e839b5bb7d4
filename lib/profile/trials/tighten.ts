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
import {
  describeResult,
  findCandidates,
  narrow,
  restrictedProfile,
  type Restriction,
  TIGHTENED,
} from "./restrictions.ts";
import { passesCheck, trial } from "./trial.ts";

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

/** Finds the tightest profile under which a service passes its check, and gives its text. */
export async function tighten(request: Tightening, host: Host): Promise<string> {
  const { check, deadlineMs, signal, onProgress, command: [name, ...args] } = request;
  requireUsable(host);
  const command = [requireProgram(name, host), ...args];
  const profile = profileToRun(name, request.profile, host);
  if (request.output !== undefined) requireOutput(request.output, profile.files);
  const candidates = findCandidates(profile);
  await using watchdog = new Watchdog();
  watchdog.guard();
  const bench = { host, command, cwd: profile.context.cwd, check, deadlineMs, watchdog, signal };
  const refuse = (why: string) => new Failure(`cannot tighten ${quote(name)}: ${why}`);
  let starts = 0;
  const attempt = (restrictions: readonly Restriction[], what: string) => {
    onProgress(`start ${++starts}: ${what}`);
    return trial(restrictedProfile(profile, candidates, restrictions), bench);
  };
  const requireWorking = async (restrictions: readonly Restriction[], what: string) => {
    const { works, hasDied, said } = await attempt(restrictions, what);
    const how = hasDied ? "the service ends" : `the check fails for ${deadlineMs / 1000} s`;
    if (!works) throw refuse(`under ${what}, ${how}${said && `; it said ${quote(said)}`}`);
  };
  const requireTelling = async () => {
    if (await passesCheck(bench)) {
      throw refuse(
        "the check passes while the service is stopped; stop any other instance, or mend the check",
      );
    }
  };
  const works = async (restrictions: Restriction[], tried: readonly Restriction[]) => {
    const what = `${tried[0].kind === "line" ? "with" : "without"} ${tried[0].name}${
      tried.length > 1 ? ` and ${tried.length - 1} more` : ""
    }`;
    return (await attempt(restrictions, what)).works;
  };

  await requireTelling();
  await requireWorking([], `the starting profile ${profile.path}`);
  await requireTelling();
  const accepted: Restriction[] = [];
  for (const group of candidates.capabilities) await narrow(group, accepted, works);
  const forCapabilities = starts;
  for (const group of candidates.others) await narrow(group, accepted, works);
  await requireWorking(accepted, "the result");
  const text = describeResult(profile, candidates, accepted, command.map(shellQuote).join(" "), [
    forCapabilities,
    starts,
  ]);
  if (request.output !== undefined) {
    replaceFile(followLinks(request.output), (file) => file.write(encode(text)));
  }
  return text;
}
