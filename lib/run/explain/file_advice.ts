// From what a command needed to the fewest and narrowest options that allow it.

import { dirname } from "@std/path/posix";
import { Failure } from "../../failure.ts";
import { followLinks, isWithin, may } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { stat } from "../../linux/stat.ts";
import { Secrets } from "../../shared/secrets/secrets.ts";
import type { Blocked } from "./blocked.ts";
import { type Need, needOf } from "./needs.ts";
import type { PathNote } from "./notes.ts";
import { isShown, isWritable, meantFolder, namedPaths, typed, type View } from "./view.ts";

/** From this many grants in one folder on, the folder is suggested. */
const MANY_SIBLINGS = 8;

/** The most needs that are weighed against each other. */
const MOST_NEEDS = 1000;

/** The folders that all programs share. */
const TEMPORARY = ["/tmp", "/var/tmp"];

interface Context extends View {
  secrets: Secrets;
  /** The real paths that the arguments name. */
  named: string[];
}

/** Why the sandbox cannot have that grant; undefined if it can. */
function whyRefused({ access, path }: Need, { driver, host }: Context): string | undefined {
  try {
    driver.requireGrantable(path, access, host);
    return undefined;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return error.message.slice(error.message.lastIndexOf(": ") + 2);
  }
}

/** The grant for a path, or the reason to suggest none. */
function judge(need: Need, context: Context): Blocked {
  const { access, path } = need;
  const { secrets } = context;
  const withheld = (remark: string, { secret = false } = {}): Blocked => {
    return { access, target: path, options: [], secret, remark };
  };

  if (secrets.isSecret(path)) return withheld("it is a secret", { secret: true });
  if (secrets.holdsSecrets(path)) return withheld("it holds secrets", { secret: true });
  if (TEMPORARY.includes(path)) return withheld("all programs share that folder");
  if (access === "write" && secrets.startsPrograms(path)) {
    return withheld("what is written there gets run outside the sandbox");
  }

  const kind = stat(path)?.kind;
  if (kind === "socket") return withheld("it is a socket, which leads out of the sandbox");

  // A file that is yet to be made is judged by its folder.
  const refusal = whyRefused(kind ? need : { access, path: dirname(path) }, context);
  if (refusal && (kind || !TEMPORARY.includes(dirname(path)))) return withheld(refusal);
  return { access, target: path, options: [`--${access}`, path], secret: false };
}

function isSuggested({ options }: Blocked): boolean {
  return options.length > 0;
}

/** A new entry takes its folder. Where that is too much to give, a plain file can be had alone. */
function judgeNewEntry(need: Need, entry: NonNullable<Need["entry"]>, context: Context): Blocked {
  const ofEntry = judge({ access: "write", path: entry.path }, context);
  if (ofEntry.secret) return ofEntry;

  const ofFolder = judge(need, context);
  if (isSuggested(ofFolder)) return ofFolder;
  if (entry.kind === "file" || !isSuggested(ofEntry)) return ofEntry;

  const remark = entry.kind === "folder"
    ? "make that folder first"
    : `that takes all of ${typed(need.path)}; use a folder of its own`;
  return { ...ofEntry, options: [], remark };
}

/** Whether the command wanted just some place for temporary files. */
function wantsTmp({ path, entry }: Need, { named }: Context): boolean {
  if (!TEMPORARY.includes(path) || (entry && path !== "/tmp")) return false;
  return !named.includes(entry?.path ?? path);
}

function advise(need: Need, context: Context): Blocked | undefined {
  const { access, path, entry, link } = need;
  if (wantsTmp(need, context)) {
    const helps = path === "/tmp" && access === "write" && !context.policy.tmp;
    return helps ? { access, target: path, options: ["--tmp"], secret: false } : undefined;
  }

  const advice = entry ? judgeNewEntry(need, entry, context) : judge(need, context);
  if (link === undefined || !isSuggested(advice)) return advice;

  // A grant of the link shows it along with all that it leads to.
  const [option] = advice.options;
  if (followLinks(link) === advice.target) return { ...advice, options: [option, link] };

  const isGranted = access === "read" ? isShown(path, context) : isWritable(path, context);
  const remark = `the sandbox lacks the link ${typed(link)}, so use the real path`;
  return { ...advice, options: isGranted ? [] : advice.options, remark };
}

/**
 * A program that walks down a path stops at the first folder that is missing. What it was after is
 * a deeper need, or else a deeper path that an argument names.
 */
function lookDeeper(need: Need, all: readonly Need[], { named }: Context): Need[] {
  if (!need.isOnTheWay) return [need];

  const isDeeper = (path: string) => path !== need.path && isWithin(path, need.path);
  const serves = (other: Need) => other.access === need.access || other.access === "write";
  if (all.some((other) => isDeeper(other.path) && serves(other))) return [];
  if (named.includes(need.path)) return [need];

  const kind = need.access === "read" ? "file" : "directory";
  const deeper = named.filter(isDeeper).map((path) => stat(path) ? path : dirname(path))
    .filter((path) => stat(path)?.kind === kind || stat(path)?.kind === "directory");
  return deeper.length > 0 ? deeper.map((path) => ({ ...need, path })) : [need];
}

/** The folders in which many things are suggested. */
function crowdedFolders(advice: readonly Blocked[], context: Context): Blocked[] {
  const reads = advice.filter(({ options }) => options[0] === "--read");
  return [...Map.groupBy(reads, ({ target }) => dirname(target))]
    .filter(([, siblings]) => siblings.length >= MANY_SIBLINGS)
    .map(([path]) => judge({ access: "read", path }, context))
    .filter(isSuggested);
}

/** Whether following `wider` allows `advice` too. */
function covers(wider: Blocked, advice: Blocked): boolean {
  const [option] = wider.options;
  const isEnough = option === "--write" || (option === "--read" && advice.access === "read");
  const saysMore = advice.secret || advice.remark !== undefined;
  return wider !== advice && isEnough && !saysMore && isWithin(advice.target, wider.target);
}

function withoutRepeats(advice: readonly Blocked[]): Blocked[] {
  const byKey = new Map(advice.map((each) => [`${each.access} ${each.target}`, each]));
  return [...byKey.values()];
}

/** The same note, for a command that works where the user does; undefined if it is not relative. */
function fromMeantFolder(note: PathNote, { workDir, policy }: View): PathNote | undefined {
  const folder = meantFolder(policy);
  if (!workDir || !folder || !isWithin(note.path, workDir)) return undefined;
  return { ...note, path: folder + note.path.slice(workDir.length) };
}

/** Whether a relative path would have led to something from the user's folder. */
function wouldWork({ kind, path }: PathNote): boolean {
  const isNew = kind === "write" || kind === "add" || kind === "mkdir";
  return isNew ? may("write", dirname(path)) : stat(path) !== undefined;
}

/** What it takes to work in the user's folder. */
function adviseOnFolder(folder: string, context: Context): Blocked[] {
  const work: Blocked = {
    access: "work",
    target: folder,
    options: ["--cwd", folder],
    secret: false,
  };
  if (context.policy.baseDir !== undefined) {
    return [{
      ...work,
      options: [],
      remark: "use absolute paths, or --cwd in place of --base-dir",
    }];
  }
  if (isShown(folder, context)) return [work];

  const grant = judge({ access: "read", path: folder }, context);
  if (isSuggested(grant)) return [grant, work];
  return [{ ...grant, access: "work", remark: `${grant.remark}; use absolute paths` }];
}

/** What the notes show to have been blocked, and whether there were too many to weigh. */
export function adviseOnFiles(
  notes: readonly PathNote[],
  view: View,
): { blocked: Blocked[]; isComplete: boolean } {
  const context: Context = {
    ...view,
    secrets: new Secrets(view.host.user.home),
    named: namedPaths(view).map((path) => followLinks(path)),
  };

  // Each lookup is an attempt: a path can be too long for the kernel, or lie on a broken mount.
  const relative = notes
    .flatMap((note) => fromMeantFolder(note, view) ?? [])
    .filter((note) => attempt(() => wouldWork(note)));
  const onFolder = relative.length > 0 ? adviseOnFolder(meantFolder(view.policy)!, context) : [];
  const absolute = notes.filter(({ path }) => !view.workDir || !isWithin(path, view.workDir));

  const needs = new Map<string, Need>();
  for (const note of onFolder.every(isSuggested) ? [...absolute, ...relative] : absolute) {
    const need = attempt(() => needOf(note, view));
    if (need) needs.set(JSON.stringify(need), need);
  }

  const weighed = [...needs.values()].slice(0, MOST_NEEDS);
  const advice = withoutRepeats([
    ...weighed
      .flatMap((need) => attempt(() => lookDeeper(need, weighed, context)) ?? [])
      .flatMap((need) => attempt(() => advise(need, context)) ?? []),
    ...onFolder,
  ]);

  const all = withoutRepeats([...advice, ...crowdedFolders(advice, context)]);
  const blocked = all.filter((each) => !all.some((wider) => covers(wider, each)));
  return { blocked, isComplete: needs.size <= MOST_NEEDS };
}
