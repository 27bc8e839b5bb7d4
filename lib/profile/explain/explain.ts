import { printable } from "../../failure.ts";
import { stat } from "../../linux/stat.ts";
import { findSettingConflicts } from "../../shared/profile_reader/checks/setting_conflicts.ts";
import { isOn } from "../../shared/profile_reader/firejail_setup.ts";
import { expand, tidy, xdgMacro } from "../../shared/profile_reader/macros.ts";
import { whitelistTop } from "../../shared/sandbox_files/mounts.ts";
import { knownNames } from "../../shared/profile_reader/checks/kernel_names.ts";
import {
  capabilityRule,
  limitLines,
  seccompLine,
  x11Line,
} from "../../shared/profile_reader/precedence.ts";
import type { Profile } from "../../shared/profile_reader/resolve.ts";
import { formatRule } from "../../shared/rules/rule.ts";
import { ActiveDirectives } from "../../shared/profile_reader/active_directives.ts";
import { RULE_MARK } from "../../shared/profile_reader/lines.ts";
import { type Place, placeFields } from "../../shared/sandbox_files/access.ts";

/** What `explain --json` prints. */
export interface Explanation {
  profile: string;
  firejailVersion: string;
  /** A sentence for each topic. */
  summary: Record<string, string>;
  /** The files read, in order. */
  files: string[];
  /** The lines that take effect. */
  lines: Place[];
  /** The lines that this host's firejail skips. */
  skipped: (Place & { reason: string })[];
  rules: Place[];
}

const DEVICES = {
  nosound: "sound",
  no3d: "GPU",
  novideo: "cameras",
  noinput: "input",
  nou2f: "U2F keys",
  nodvd: "DVD",
  notv: "TV",
  noprinters: "printers",
};

function some(items: readonly string[], room: number = 110): string {
  const distinct = [...new Set(items)];
  const shown = distinct.filter((item, index) => (room -= item.length + 2) > 0 || index === 0);
  return shown.join(", ") +
    (shown.length < distinct.length ? ` and ${distinct.length - shown.length} more` : "");
}

const join = (...parts: (string | false | undefined | 0)[]) => parts.filter(Boolean).join("; ");

interface PathLines {
  names: string[];
  /** The directive that cancels a later line with the same path. */
  exemption: string;
  /** Default: the path as it is written. */
  pathOf?: (value: string) => string;
}

function unlessExempt(
  settings: ActiveDirectives,
  { names, exemption, pathOf = (value) => value }: PathLines,
): string[] {
  const exempt = new Set<string>();
  const paths = [];
  for (const { line } of settings.inOrder(exemption, ...names)) {
    const path = pathOf(line.value);
    if (line.name === exemption) exempt.add(path);
    else if (!exempt.has(path)) paths.push(path);
  }
  return paths;
}

function files({ context }: Profile, settings: ActiveDirectives): Record<string, string> {
  const { home } = context;
  const spelled = (...names: string[]) =>
    names.flatMap((name) => settings.all(name)).map(({ line }) => line.value);
  const paths = (...names: string[]) =>
    spelled(...names).map((value) => tidy(expand(value, context)));
  const inHome = (path: string) =>
    path.startsWith(`${home}/`) || xdgMacro(path, context) !== undefined;
  const short = (path: string) => path.replace(home, "~");
  // A whitelist line that is cancelled lets nothing in, and still empties its top folder.
  const whitelisted = paths("whitelist", "whitelist-ro");
  const letIn = unlessExempt(settings, {
    names: ["whitelist", "whitelist-ro"],
    exemption: "nowhitelist",
    pathOf: (value) => tidy(expand(value, context)),
  });
  const made = new Set(paths("mkdir", "mkfile"));
  const shown = letIn.filter((path) => inHome(path) && (made.has(path) || stat(path))).map(short);
  // They are only counted, and there are thousands, so they are not expanded.
  const blocked = unlessExempt(settings, {
    names: ["blacklist", "blacklist-nolog"],
    exemption: "noblacklist",
  });
  const blockedInHome = blocked.filter((path) =>
    path.startsWith("${HOME}") || path[0] === "~" || path.startsWith(home)
  );
  const ownHome = settings.value("private");
  const tops = whitelisted.filter((path) => path[0] === "/" && !inHome(path)).map((path) =>
    whitelistTop(path, context)
  );
  const only = (name: string) =>
    settings.last(`private-${name}`) &&
    `only ${some(settings.items(`private-${name}`), 60) || "the basics"}`;
  const homeMode = settings.inOrder("read-only", "read-write")
    .findLast(({ line }) => tidy(expand(line.value, context)) === home);
  return {
    home: join(
      ownHome
        ? `${ownHome} in its place`
        : settings.last("private-home")
        ? `throwaway, with copies of ${some(settings.items("private-home"))}`
        : settings.last("private")
        ? "empty and throwaway"
        : blockedInHome.some((path) =>
            path.length <= Math.max(home.length, 7) + 1 && tidy(expand(path, context)) === home
          )
        ? "hidden"
        : whitelisted.some(inHome)
        ? shown.length > 0
          ? `only ${some(shown)}`
          : "empty and throwaway, as nothing that exists is let in"
        : `ALL of it, but for ${blockedInHome.length} blacklisted paths`,
      homeMode?.line.name === "read-only" && "read-only",
    ),
    "other files": join(
      `/tmp ${settings.last("private-tmp") || tops.includes("/tmp") ? "private" : "SHARED"}`,
      `removable media ${
        settings.last("disable-mnt") || isOn("disable-mnt", context) ? "hidden" : "VISIBLE"
      }`,
      tops.length && `whitelists in ${some(tops, 60)}`,
      `${blocked.length - blockedInHome.length} paths blacklisted`,
      ...["opt", "srv"].map((name) => only(name) && `/${name} ${only(name)}`),
    ),
    "/etc": join(only("etc") || "all", settings.last("writable-etc") ? "WRITABLE" : "read-only"),
    programs: join(
      only("bin") || "all that are not blacklisted",
      settings.last("noexec") && `none from ${some(paths("noexec").map(short), 50)}`,
    ),
  };
}

function bus(which: "user" | "system", settings: ActiveDirectives): string {
  const policy = settings.bus(which)?.line.value;
  if (policy !== "filter") return policy === undefined ? "OPEN" : "none";
  const names = ["own", "talk", "call", "see", "broadcast"].flatMap((kind) =>
    settings.items(`dbus-${which}.${kind}`)
  );
  return `filtered, to ${some(names, 80) || "nothing"}`;
}

function capabilities(settings: ActiveDirectives): string {
  const rule = capabilityRule(settings);
  switch (rule.kind) {
    case "none":
      return "none";
    case "drop":
      return `all but ${rule.names.join(", ")}`;
    case "keep":
      return `only ${rule.names.join(", ")}`;
    case "default":
      return "all but the most dangerous";
    case "unlimited":
      return "ALL, for a program that becomes root";
  }
}

function systemCalls(settings: ActiveDirectives): string {
  const line = seccompLine(settings)?.line;
  if (!line) return "NO filter";

  const list = some(line.value.split(","), 70);
  if (line.name === "seccomp.keep") return `only ${list}`;
  if (line.name === "seccomp.drop") return `blocks ${list}`;
  return list ? `the default filter, with ${list}` : "the default filter";
}

function namespaces({ context }: Profile, settings: ActiveDirectives): string | undefined {
  const kinds = [...knownNames("namespace", context.version)];
  const forbidden = settings.sum("restrict-namespaces", { bareMeans: kinds });
  if (forbidden.length === 0) return undefined;

  const isEveryKind = kinds.every((kind) => forbidden.includes(kind));
  return isEveryKind
    ? "no new namespaces"
    : `no new namespaces of the kinds ${forbidden.join(", ")}`;
}

function display(settings: ActiveDirectives): string {
  const mode = x11Line(settings)?.line.value;
  if (mode === undefined) return "your X server, with ALL its windows and keys, or Wayland";
  if (mode === "none") return "no X11";
  if (mode === "xorg") return "X11, as an untrusted client";
  return `an X server of its own${mode && ` (${mode})`}`;
}

/** What a profile's sandbox allows, a sentence for each topic. What is wide open is in capitals. */
export function summarize(profile: Profile): Record<string, string> {
  const settings = new ActiveDirectives(profile);
  const has = (name: string, value?: string) => settings.last(name, value) !== undefined;
  const devices = settings.all("net").map(({ line }) => line.value);
  const allowed = Object.entries(DEVICES).filter(([name]) => !has(name)).map(([, device]) =>
    device
  );
  const limits = limitLines(profile, settings).map(({ line }) => line.text);
  const idle = findSettingConflicts(profile).filter(({ kind }) => kind === "ineffective");
  return {
    ...files(profile, settings),
    network: join(
      has("net", "none")
        ? "none"
        : has("netns")
        ? `namespace ${settings.value("netns")}`
        : devices.length > 0
        ? `its own, on ${some(devices)}${has("netfilter") ? ", filtered" : ""}`
        : "the HOST's",
      `sockets: ${settings.sum("protocol").join(", ") || "all kinds"}`,
    ),
    "session bus": bus("user", settings),
    "system bus": bus("system", settings),
    devices: join(
      has("private-dev") ? "a minimal /dev" : "ALL of /dev",
      allowed.length > 0
        ? `allows ${allowed.join(", ")}`
        : "no sound, GPU, camera or other such device",
    ),
    capabilities: join(
      capabilities(settings),
      has("nonewprivs") && "no new privileges",
      has("noroot") && "no root user",
      has("apparmor") && "AppArmor",
    ),
    seccomp: join(
      systemCalls(settings),
      has("memory-deny-write-execute") && "no writable code",
      namespaces(profile, settings),
    ),
    display: display(settings),
    ...limits.length > 0 && { limits: some(limits) },
    ...profile.rules.length > 0 &&
      { broker: profile.rules.map(({ rule }) => formatRule(rule)).join("; ") },
    ...idle.length > 0 &&
      { "not applied": `${some(idle.map(({ file, line }) => `${file}:${line}`))}; lint says why` },
  };
}

/**
 * All that is known of a profile, for programs.
 *
 * @throws {Failure} If a path that the profile names cannot be looked at.
 *
 * @example Ask about one topic
 * ```ts
 * import { explainProfile, inspectHost, loadProfile } from "./firedoor/lib/mod.ts";
 *
 * const { summary } = explainProfile(loadProfile("mupdf", inspectHost()));
 * console.log(summary.network.split(";")[0]); // none
 * ```
 */
export function explainProfile(profile: Profile): Explanation {
  return {
    profile: profile.path,
    firejailVersion: profile.context.version,
    summary: summarize(profile),
    files: profile.files,
    lines: profile.entries.map(placeFields),
    skipped: profile.skipped.map((entry) => ({
      ...placeFields(entry),
      reason: entry.problem.message,
    })),
    rules: profile.rules.map(placeFields),
  };
}

/** The summary as one screen of text. */
export function formatSummary(profile: Profile): string {
  const rows = Object.entries(summarize(profile)).map(([topic, text]) =>
    `${topic.padEnd(14)}${
      printable(text).replace(/(?=.{67})(.{1,66}|\S+) |.+/g, (all, line) =>
        line ? `${line}\n${" ".repeat(14)}` : all)
    }`
  );
  return [
    `${printable(profile.path)}: ${profile.entries.length} lines from ${
      new Set(profile.files).size
    } files`,
    ...rows,
  ].join("\n");
}

/**
 * One profile, without includes, conditions or `ignore`, that firejail reads to the same effect
 * here.
 *
 * @throws Nothing: it reads no file.
 *
 * @example Find a line, whichever file it is in
 * ```ts
 * import { flattenProfile, inspectHost, loadProfile } from "./firedoor/lib/mod.ts";
 *
 * const text = flattenProfile(loadProfile("mupdf", inspectHost()));
 * console.log(text.split("\n").includes("net none")); // true
 * ```
 */
export function flatten({ entries, rules, path }: Profile): string {
  const lines = [
    `# ${printable(path)}, with all that it includes.`,
    ...rules.map(({ rule }) => `${RULE_MARK} ${formatRule(rule)}`),
  ];
  entries.forEach(({ line }, index) => {
    if (line.file !== entries[index - 1]?.line.file) lines.push("", `# ${printable(line.file)}`);
    lines.push(line.text);
  });
  return lines.join("\n");
}
