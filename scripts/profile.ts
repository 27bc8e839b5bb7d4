import { resolve } from "@std/path/posix";
import { command } from "../lib/profile/command.ts";
import { runCommand } from "../lib/cli/command.ts";
import { chooseAction, UsageFailure } from "../lib/cli/options.ts";
import { print, progress, tell } from "../lib/cli/output.ts";
import { quote } from "../lib/failure.ts";
import { inspectHost } from "../lib/firejail/host.ts";
import { profileContext, requireKnownVersion } from "../lib/profile/context.ts";
import { explainProfile, flatten, formatSummary } from "../lib/profile/explain.ts";
import { formatFinding, lintProfiles } from "../lib/profile/lint.ts";
import { requireLoadable } from "../lib/profile/load.ts";
import { locateProfile, profileSuggestion } from "../lib/profile/locate.ts";
import { buildView } from "../lib/profile/mounts.ts";
import { ProfileReader } from "../lib/profile/reader.ts";
import { resolveProfile } from "../lib/profile/resolve.ts";
import { explainAccess, formatAccess } from "../lib/profile/why.ts";

await runCommand(command, (options, words) => {
  const { action, operands } = chooseAction(command.actions, options, words);
  const { json, flat, "firejail-version": version } = options;
  if (json && flat) throw new UsageFailure("--flat does not go with --json");
  if (version !== undefined) requireKnownVersion(version);
  const context = profileContext(inspectHost(), { version });
  const show = (data: unknown) => print(JSON.stringify(data, null, 2));

  if (action === "lint") {
    const findings = (() => {
      using line = progress();
      return lintProfiles(operands, context, line.show);
    })();
    if (json) show(findings);
    else if (findings.length > 0) print(findings.map((each) => formatFinding(each, context.cwd)).join("\n"));
    return findings.some(({ severity }) => severity === "error") ? 1 : 0;
  }
  const [name, ...asked] = operands;
  const { path, isOwn } = locateProfile(name, context);
  if (!isOwn) {
    tell(command, `${quote(name)} has no profile, so firejail uses ${path}${profileSuggestion(name, context)}`);
  }
  const profile = requireLoadable(resolveProfile(path, new ProfileReader(context)));
  if (action === "why") {
    const paths = asked.map((each) =>
      resolve(context.cwd, each.replace(/^(?:~|\$\{HOME\})(?=\/|$)/, () => context.home))
    );
    const view = buildView(profile, paths);
    for (const access of paths.map((each) => explainAccess(profile, each, view))) {
      if (json) show(access);
      else print(formatAccess(access));
    }
  } else if (json) show(explainProfile(profile));
  else print(flat ? flatten(profile) : formatSummary(profile));
  return 0;
});
