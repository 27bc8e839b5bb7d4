// The verb `open`: passed files, each in the viewer of its type, by way of `firedoor-open`.

import { basename, dirname } from "@std/path/posix";
import type { Host } from "../firejail/host.ts";
import type { Child } from "../linux/process.ts";
import { installedCommand } from "../shared/installation/location.ts";
import { sniffTypes } from "../shared/mime_database/sniff.ts";
import type { Service } from "./broker.ts";
import { trustedDesktop } from "./guard/trusted_desktop.ts";
import { passedFiles } from "./handover.ts";
import { type AwaitReply, type Job, STARTED } from "./job.ts";
import { allowOpen } from "./match_rule.ts";
import { Refusal } from "./refusal.ts";
import { requireStarted, targetEnvironment } from "./start.ts";
import { viewerOptions } from "./viewer_options.ts";

const UNKNOWN_TYPE = "application/octet-stream";

/** A staged file, and the options of `firedoor-open` for it. The first names the viewer. */
interface Showing {
  path: string;
  options: string[];
}

/** The type of each copy: what its name says, else what its content does. */
function typesOfCopies(
  paths: readonly string[],
  typesByName: readonly (string | undefined)[],
  host: Host,
): string[] {
  const untyped = paths
    .filter((_, index) => !typesByName[index])
    .map((path) => ({ path, folder: dirname(path) }));
  const sniffed = sniffTypes(untyped, host) ?? [];
  return typesByName.map((type) => type ?? sniffed.shift() ?? UNKNOWN_TYPE);
}

/** Starts one `firedoor-open` for all the files that have the same options. */
function startViewers(job: Job, showings: readonly Showing[]): { child: Child; name: string }[] {
  const groups = Map.groupBy(showings, ({ options }) => options.join("\0"));
  return Array.from(groups.values(), (group) => {
    const { options } = group[0];
    const argv = [installedCommand("open"), ...options, "--", ...group.map(({ path }) => path)];
    const child = job.start({ argv, env: targetEnvironment(), cwd: "/" });
    return { child, name: basename(options[0]) };
  });
}

/** Decides an `open` request, and starts its viewers. */
export async function startOpen(job: Job, service: Service): Promise<AwaitReply> {
  const { host, caller, admission, roots } = service;

  const files = passedFiles(job.call);
  const hasOnlyFiles = files.length > 0 && files.length === job.call.arguments.length;
  if (!hasOnlyFiles) throw new Refusal("open takes passed files, and nothing else");

  const { database } = trustedDesktop(host, caller.influence);
  const requireRule = (type: string) =>
    allowOpen(caller.rules, database.canonical(type), database.canonical);

  // Nothing is copied or sniffed for a caller that can be refused without.
  const typesByName = files.map(({ name }) => database.typesOfName(name).at(0));
  const rulesByName = typesByName.flatMap((type) => type ? [requireRule(type)] : []);
  const anyOpenRule = caller.rules.find(({ verb }) => verb === "open");
  admission.countLaunch(rulesByName[0] ?? anyOpenRule ?? requireRule(UNKNOWN_TYPE));

  const { paths } = await admission.stage(job, files, roots);
  const types = typesOfCopies(paths, typesByName, host).map((type) => database.canonical(type));
  const rules = types.map(requireRule);

  const optionsByType = new Map<string, string[]>();
  for (const type of new Set(types)) optionsByType.set(type, viewerOptions(type, service));
  await admission.confirm(job, rules);

  const showings = paths.map((path, at) => ({ path, options: optionsByType.get(types[at])! }));
  const viewers = startViewers(job, showings);
  return async () => {
    await Promise.all(viewers.map(({ child, name }) => requireStarted(child, name)));
    return STARTED;
  };
}
