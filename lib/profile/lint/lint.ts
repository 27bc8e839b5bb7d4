import { basename, resolve } from "@std/path/posix";
import { paint } from "../../shared/cli/output.ts";
import { Failure, printable, quote } from "../../failure.ts";
import { isWithin, readDir } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { stat } from "../../linux/stat.ts";
import { findOrderConflicts } from "./order_conflicts.ts";
import { findSettingConflicts } from "../../shared/profile_reader/checks/setting_conflicts.ts";
import type { FirejailSetup } from "../../shared/profile_reader/firejail_setup.ts";
import {
  describeProblem,
  type Finding,
  finding,
  refused,
} from "../../shared/profile_reader/finding.ts";
import { findInFolders, PROFILE_FILE } from "../../shared/profile_reader/locate.ts";
import { ProfileReader } from "../../shared/profile_reader/reader.ts";
import { type Profile, resolveProfile } from "../../shared/profile_reader/resolve.ts";

function filesOf(operand: string, context: FirejailSetup): string[] {
  const path = resolve(context.cwd, operand) as string;
  const kind = attempt(() => stat(path))?.kind;
  if (kind === "directory") {
    const names = readDir(path).filter((name) => PROFILE_FILE.test(name)).sort();
    if (names.length === 0) {
      throw new Failure(`cannot lint ${quote(operand)}: it holds no .profile, .inc or .local file`);
    }
    return names.map((name) => `${path}/${name}`);
  }
  const found = kind
    ? path
    : operand.includes("/")
    ? undefined
    : findInFolders(PROFILE_FILE.test(operand) ? operand : `${operand}.profile`, context);
  if (!found) throw new Failure(`cannot lint ${quote(operand)}: there is no such file`);
  return [found];
}

/** A `.local` file means what it does in the profile that includes it. */
function resolveInPlace(path: string, reader: ProfileReader): Profile {
  const stem = path.endsWith(".local") && basename(path).slice(0, -6);
  const owner = stem &&
    findInFolders(`${stem === "globals" ? "default" : stem}.profile`, reader.context);
  const whole = owner && resolveProfile(owner, reader);
  return whole && whole.files.includes(path) ? whole : resolveProfile(path, reader);
}

/**
 * Checks files, and the profiles in folders, with all that they include. Each finding is given
 * once, by place.
 *
 * @throws {Failure} If an operand names no file, or a folder without profiles. What is wrong within
 * a profile is a finding.
 *
 * @example Find a misspelt directive
 * ```ts
 * import { inspectHost, lintProfiles, profileContext } from "./firedoor/lib/mod.ts";
 *
 * Deno.writeTextFileSync("app.profile", "noroot\nblaklist /srv\n");
 * const [{ severity, line }] = lintProfiles(["app.profile"], profileContext(inspectHost()));
 * console.log(severity, line); // error 2
 * ```
 */
export function lintProfiles(
  operands: readonly string[],
  context: FirejailSetup,
  onFile: (path: string) => void = () => {},
): Finding[] {
  const named = new Set(operands.flatMap((operand) => filesOf(operand, context)));
  const reader = new ProfileReader(context);
  const found = new Map<string, Finding>();
  for (const path of named) {
    onFile(path);
    let findings;
    try {
      const profile = resolveInPlace(path, reader);
      const matters = (file: string) =>
        file === path || !isWithin(file, context.config.directory) || file.endsWith(".local");
      const isPart = !profile.path.endsWith(".profile");
      findings = [
        ...profile.findings,
        // What an include lacks, the profile that includes it may have.
        ...findSettingConflicts(profile).filter(({ message }) =>
          !(isPart && message.startsWith("without "))
        ),
        // A shared file whitelists for all profiles what some of them blacklist.
        ...findOrderConflicts(profile, matters),
      ].filter(({ file, severity }) => severity === "error" || matters(file));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      findings = [finding({ file: path, number: 1 }, refused(error.message))];
    }
    for (const each of findings) found.set(`${each.file}:${each.line}:${each.message}`, each);
  }
  return [...found.values()].sort((a, b) =>
    a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1
  );
}

/** A finding as a line that editors can jump to. A file below `cwd` is named from there. */
export function formatFinding(each: Finding, cwd: string): string {
  const file = each.file.startsWith(`${cwd}/`) ? each.file.slice(cwd.length + 1) : each.file;
  const severity = paint(each.severity === "error" ? "red" : "yellow", each.severity);
  return `${printable(file)}:${each.line}: ${severity}: ${printable(describeProblem(each))}`;
}
