import { resolve } from "@std/path/posix";
import { command } from "../lib/profile/command.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/action.ts";
import { UsageFailure } from "../lib/shared/cli/options.ts";
import { print, progress, tell } from "../lib/shared/cli/output.ts";
import { parseDuration } from "../lib/shared/cli/units.ts";
import { quote } from "../lib/failure.ts";
import { inspectHost } from "../lib/firejail/host.ts";
import { onTermination } from "../lib/linux/signals.ts";
import {
  findFirejailSetup,
  requireKnownVersion,
} from "../lib/shared/profile_reader/firejail_setup.ts";
import { explainProfile, flatten, formatSummary } from "../lib/profile/explain/explain.ts";
import { formatFinding, lintProfiles } from "../lib/profile/lint/lint.ts";
import { requireLoadable } from "../lib/shared/profile_reader/load.ts";
import { locateProfile, profileSuggestion } from "../lib/shared/profile_reader/locate.ts";
import { buildFileTree } from "../lib/shared/sandbox_files/mounts.ts";
import { ProfileReader } from "../lib/shared/profile_reader/reader.ts";
import { resolveProfile } from "../lib/shared/profile_reader/resolve.ts";
import { tighten } from "../lib/profile/trials/tighten.ts";
import { explainAccess, formatAccess } from "../lib/shared/sandbox_files/access.ts";

await runCommand(command, async (options, words) => {
  const { action, operands } = chooseAction(command.actions, options, words);
  const { json, flat, "firejail-version": version } = options;
  if (json && flat) throw new UsageFailure("--flat does not go with --json");
  if (action === "tighten") {
    const { profile, check, deadline = "10s", output } = options;
    const deadlineMs = parseDuration(deadline, "deadline");
    if (!check || deadlineMs === 0) {
      throw new UsageFailure("tighten needs --check, and a deadline above zero");
    }
    const abort = new AbortController();
    using _ = onTermination((signal) => abort.abort(128 + signal));
    try {
      using line = progress();
      const request = {
        command: operands,
        profile,
        check,
        deadlineMs,
        output,
        signal: abort.signal,
        onProgress: line.show,
      };
      const text = await tighten(request, inspectHost());
      line[Symbol.dispose]();
      if (output === undefined) print(text.trimEnd());
      return 0;
    } catch (error) {
      if (abort.signal.aborted) return abort.signal.reason;
      throw error;
    }
  }
  if (version !== undefined) requireKnownVersion(version);
  const context = findFirejailSetup(inspectHost(), { version });
  const show = (data: unknown) => print(JSON.stringify(data, null, 2));

  if (action === "lint") {
    const findings = (() => {
      using line = progress();
      return lintProfiles(operands, context, line.show);
    })();
    if (json) show(findings);
    else if (findings.length > 0) {
      print(findings.map((each) => formatFinding(each, context.cwd)).join("\n"));
    }
    return findings.some(({ severity }) => severity === "error") ? 1 : 0;
  }
  const [name, ...asked] = operands;
  const { path, isOwn } = locateProfile(name, context);
  if (!isOwn) {
    tell(
      command,
      `${quote(name)} has no profile, so firejail uses ${path}${profileSuggestion(name, context)}`,
    );
  }
  const profile = requireLoadable(resolveProfile(path, new ProfileReader(context)));
  if (action === "why") {
    const paths = asked.map((each) =>
      resolve(context.cwd, each.replace(/^(?:~|\$\{HOME\})(?=\/|$)/, () => context.home))
    );
    const view = buildFileTree(profile, paths);
    for (const access of paths.map((each) => explainAccess(profile, each, view))) {
      if (json) show(access);
      else print(formatAccess(access));
    }
  } else if (json) show(explainProfile(profile));
  else print(flat ? flatten(profile) : formatSummary(profile));
  return 0;
});
