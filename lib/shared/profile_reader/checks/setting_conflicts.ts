// What is wrong with a line because of the other lines of its profile.

import { isWithin } from "../../../linux/files.ts";
import { stat } from "../../../linux/stat.ts";
import { kindAt } from "./check_path.ts";
import { isOn } from "../firejail_setup.ts";
import { DIRECTIVES } from "./directives.ts";
import { excerpt } from "../../../failure.ts";
import { advice, type Finding, finding, ineffective, type Problem, refused } from "../finding.ts";
import { expand, tidy } from "../macros.ts";
import { capabilityRule, findOutranked } from "../precedence.ts";
import { type Entry, placeOf, type Profile } from "../resolve.ts";
import { ActiveDirectives } from "../active_directives.ts";

const MAX_DEVICES = 4;

/** Each directive that firejail refuses together with another, and that other. */
const EXCLUDES: ReadonlyMap<string, string> = new Map([
  ["private-etc", "writable-etc"],
  ["writable-etc", "private-etc"],
  ["hostname", "hostname-randomize"],
  ["hostname-randomize", "hostname"],
]);

/** The directives whose list replaces that of an earlier line. */
const REPLACES_LIST = /^(?:caps\.|seccomp(?:$|\.(?:32|drop|keep)))/;

/** Nearly all lines are of these, and they conflict with nothing. */
const PATH_LINES: ReadonlySet<string> = new Set([
  "blacklist",
  "noblacklist",
  "whitelist",
  "read-only",
  "mkdir",
]);

const ROOTED_PATH = /^[/~$]/;

/** The lines on capabilities and system calls that another directive spoils. */
function findSpoiled(profile: Profile): Finding[] {
  const directives = new ActiveDirectives(profile);
  const findings = findOutranked(directives).map(({ entry, by }) => {
    const rival = `${excerpt(by.line.text)} at ${placeOf(by)}`;
    return finding(entry.line, advice(`this does nothing, since ${rival} outranks it`));
  });

  const rule = capabilityRule(directives);
  if (rule.kind === "drop" && directives.last("caps.keep")) {
    const { line } = rule.entry;
    const rival = directives.last(line.name === "caps.keep" ? "caps.drop" : "caps.keep")!;
    const outcome = `with ${placeOf(rival)} this line's are dropped and all others kept`;
    const message = `caps.drop and caps.keep share one list, so ${outcome}`;
    findings.push(finding(line, ineffective(message)));
  }
  return findings;
}

/** The item of `private FOLDER` or `private-home` that is not there, and that no line makes. */
function findMissingItem(entry: Entry, { entries, context: setup }: Profile): string | undefined {
  const isWholeHome = entry.line.name === "private";
  const inTime = isWholeHome ? entries.slice(0, entries.indexOf(entry)) : entries;
  const madePaths = inTime
    .filter(({ line }) => line.name.startsWith("mk"))
    .map(({ line }) => expand(line.value, setup));

  return entry.line.value.split(",").find((item) => {
    const path = tidy(expand(isWholeHome || ROOTED_PATH.test(item) ? item : `~/${item}`, setup));
    const kind = kindAt(path, setup);
    const isThere = isWholeHome ? kind === "directory" : kind !== undefined;
    return !isThere && !madePaths.some((made) => isWithin(made, path));
  });
}

/** One pass over a profile, which holds each line against those before it. */
class ConflictSearch {
  #findings: Finding[] = [];
  /** The latest line of each directive. */
  #latest = new Map<string, Entry>();
  /** The latest line with a list, for each directive of `REPLACES_LIST`. */
  #latestList = new Map<string, Entry>();
  #busRules: Entry[] = [];
  #deviceCount = 0;
  /** The directives that the latest device has been given. */
  #givenToDevice = new Set<string>();

  constructor(private profile: Profile) {}

  run(settings: readonly Entry[]): Finding[] {
    for (const entry of settings) this.#checkEntry(entry);

    this.#checkBus("dbus-user");
    this.#checkBus("dbus-system");
    this.#reportSkipped();
    return this.#findings;
  }

  #report({ line }: Entry, problem: Problem): void {
    this.#findings.push(finding(line, problem));
  }

  #checkEntry(entry: Entry): void {
    const { name, value } = entry.line;
    this.#checkExcluded(entry);

    const busBlocker = this.#findBusBlocker(entry);
    if (busBlocker) {
      const blocker = `${excerpt(busBlocker.line.text)} at ${placeOf(busBlocker)}`;
      // The blocker stays the latest line of its directive.
      return this.#report(entry, advice(`${blocker} holds, and cannot be relaxed`));
    }

    if (name === "net") this.#addDevice(entry);
    else if ((name === "private" && value) || name === "private-home") this.#checkHome(entry);
    else if (DIRECTIVES.get(name)?.[0].ofDevice) this.#configureDevice(entry);
    else if (name.startsWith("dbus-") && name.includes(".")) this.#busRules.push(entry);
    else if (REPLACES_LIST.test(name) && value && value !== "all") this.#replaceList(entry);
    this.#latest.set(name, entry);
  }

  #checkExcluded(entry: Entry): void {
    const { name } = entry.line;
    const excluded = EXCLUDES.get(name);
    const rival = excluded ? this.#latest.get(excluded) : undefined;
    if (!rival) return;
    this.#report(entry, refused(`${name} does not go with ${excluded} at ${placeOf(rival)}`));
  }

  /** The earlier line that has closed the bus which this line asks to filter. */
  #findBusBlocker({ line: { name, value } }: Entry): Entry | undefined {
    const isBusPolicy = name === "dbus-user" || name === "dbus-system";
    if (!isBusPolicy || value !== "filter") return undefined;

    const earlier = this.#latest.get(name);
    return earlier?.line.value === "none" ? earlier : this.#latest.get("nodbus");
  }

  #addDevice(entry: Entry): void {
    this.#deviceCount = entry.line.value === "none" ? 0 : this.#deviceCount + 1;
    this.#givenToDevice.clear();
    if (this.#deviceCount > MAX_DEVICES) {
      this.#report(entry, refused("firejail takes four net lines"));
    }
  }

  #configureDevice(entry: Entry): void {
    const { name } = entry.line;
    const mayRepeat = name === "mtu" || name === "veth-name";
    if (this.#deviceCount === 0) {
      this.#report(entry, refused(`${name} needs a "net DEVICE" line before it`));
    } else if (this.#givenToDevice.has(name) && !mayRepeat) {
      this.#report(entry, refused(`this device has its ${name} already`));
    }
    this.#givenToDevice.add(name);
  }

  #checkHome(entry: Entry): void {
    const missing = findMissingItem(entry, this.profile);
    if (!missing) return;
    const remedy = "a mkdir line before this one would make it";
    this.#report(entry, refused(`${excerpt(missing)} does not exist; ${remedy}`));
  }

  #replaceList(entry: Entry): void {
    const { name, value } = entry.line;
    const replaced = this.#latestList.get(name);
    if (replaced && replaced.line.value !== value) {
      const message = `only the last ${name} list counts, and that is at ${placeOf(entry)}`;
      this.#report(replaced, advice(message));
    }
    this.#latestList.set(name, entry);
  }

  #checkBus(bus: "dbus-user" | "dbus-system"): void {
    const rule = this.#busRules.find(({ line }) => line.name.startsWith(bus));
    const policy = this.#latest.get(bus) ?? this.#latest.get("nodbus");

    if (rule && !policy && isOn("dbus", this.profile.context)) {
      const message = `without "${bus} filter" this does nothing, and the whole bus is open`;
      this.#report(rule, advice(message));
    }
    if (policy?.line.value === "filter" && !stat("/usr/bin/xdg-dbus-proxy")) {
      const message = "xdg-dbus-proxy is not installed, so firejail leaves the whole bus open";
      this.#report(policy, ineffective(message));
    }
  }

  #reportSkipped(): void {
    const { skipped } = this.profile;
    const wantsDevice = skipped.some(({ line }) => line.name === "net");
    for (const entry of skipped) {
      // A filter acts only on a device of the sandbox's own. Stock profiles have one in case the
      // user adds that.
      const isIdleFilter = entry.line.name.startsWith("netfilter") && !wantsDevice;
      if (!isIdleFilter) this.#report(entry, entry.problem);
    }
  }
}

const cachedConflicts = new WeakMap<Profile, Finding[]>();

/** The settings that exclude each other, lack another, or are turned off on this host. */
export function findSettingConflicts(profile: Profile): readonly Finding[] {
  const cached = cachedConflicts.get(profile);
  if (cached) return cached;

  const settings = profile.entries.filter(({ line }) => !PATH_LINES.has(line.name));
  const conflicts = [
    ...new ConflictSearch(profile).run(settings),
    ...findSpoiled({ ...profile, entries: settings }),
  ];
  cachedConflicts.set(profile, conflicts);
  return conflicts;
}
