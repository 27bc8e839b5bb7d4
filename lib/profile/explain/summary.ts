// What a profile's sandbox allows, in a sentence for each topic.

import { ActiveDirectives } from "../../shared/profile_reader/active_directives.ts";
import { knownNames } from "../../shared/profile_reader/checks/kernel_names.ts";
import { findSettingConflicts } from "../../shared/profile_reader/checks/setting_conflicts.ts";
import {
  capabilityRule,
  limitLines,
  seccompLine,
  x11Line,
} from "../../shared/profile_reader/precedence.ts";
import type { Profile } from "../../shared/profile_reader/resolve.ts";
import { formatRule } from "../../shared/rules/rule.ts";
import { summarizeFiles } from "./file_summary.ts";
import { listBriefly, sentence } from "./phrases.ts";

/** What each directive takes away. */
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

function whichNetwork(directives: ActiveDirectives): string {
  if (directives.last("net", "none")) return "none";
  if (directives.last("netns")) return `namespace ${directives.value("netns")}`;

  const devices = directives.all("net").map(({ line }) => line.value);
  if (devices.length === 0) return "the HOST's";
  const filtered = directives.last("netfilter") ? ", filtered" : "";
  return `its own, on ${listBriefly(devices)}${filtered}`;
}

function describeNetwork(directives: ActiveDirectives): string {
  const sockets = directives.sum("protocol").join(", ") || "all kinds";
  return sentence(whichNetwork(directives), `sockets: ${sockets}`);
}

function describeDevices(directives: ActiveDirectives): string {
  const allowed = Object.entries(DEVICES)
    .filter(([name]) => !directives.last(name))
    .map(([, device]) => device);
  return sentence(
    directives.last("private-dev") ? "a minimal /dev" : "ALL of /dev",
    allowed.length > 0
      ? `allows ${allowed.join(", ")}`
      : "no sound, GPU, camera or other such device",
  );
}

function describeBus(which: "user" | "system", directives: ActiveDirectives): string {
  const policy = directives.bus(which)?.line.value;
  if (policy !== "filter") return policy === undefined ? "OPEN" : "none";

  const names = ["own", "talk", "call", "see", "broadcast"].flatMap((kind) =>
    directives.items(`dbus-${which}.${kind}`)
  );
  return `filtered, to ${listBriefly(names, { room: 80 }) || "nothing"}`;
}

function allowedCapabilities(directives: ActiveDirectives): string {
  const rule = capabilityRule(directives);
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

function describePrivileges(directives: ActiveDirectives): string {
  return sentence(
    allowedCapabilities(directives),
    directives.last("nonewprivs") && "no new privileges",
    directives.last("noroot") && "no root user",
    directives.last("apparmor") && "AppArmor",
  );
}

function systemCallFilter(directives: ActiveDirectives): string {
  const line = seccompLine(directives)?.line;
  if (!line) return "NO filter";

  const list = listBriefly(line.value.split(","), { room: 70 });
  if (line.name === "seccomp.keep") return `only ${list}`;
  if (line.name === "seccomp.drop") return `blocks ${list}`;
  return list ? `the default filter, with ${list}` : "the default filter";
}

function namespaceLimit(directives: ActiveDirectives, version: string): string | undefined {
  const kinds = [...knownNames("namespace", version)];
  const forbidden = directives.sum("restrict-namespaces", { bareMeans: kinds });
  if (forbidden.length === 0) return undefined;

  const isEveryKind = kinds.every((kind) => forbidden.includes(kind));
  return isEveryKind
    ? "no new namespaces"
    : `no new namespaces of the kinds ${forbidden.join(", ")}`;
}

function describeSeccomp(directives: ActiveDirectives, version: string): string {
  return sentence(
    systemCallFilter(directives),
    directives.last("memory-deny-write-execute") && "no writable code",
    namespaceLimit(directives, version),
  );
}

function describeDisplay(directives: ActiveDirectives): string {
  const mode = x11Line(directives)?.line.value;
  if (mode === undefined) return "your X server, with ALL its windows and keys, or Wayland";
  if (mode === "none") return "no X11";
  if (mode === "xorg") return "X11, as an untrusted client";
  return mode === "" ? "an X server of its own" : `an X server of its own (${mode})`;
}

/** A sentence for each topic. What is wide open is in capitals. */
export function summarize(profile: Profile): Record<string, string> {
  const directives = new ActiveDirectives(profile);
  const summary: Record<string, string> = {
    ...summarizeFiles(directives, profile.context),
    network: describeNetwork(directives),
    "session bus": describeBus("user", directives),
    "system bus": describeBus("system", directives),
    devices: describeDevices(directives),
    capabilities: describePrivileges(directives),
    seccomp: describeSeccomp(directives, profile.context.version),
    display: describeDisplay(directives),
  };

  const limits = limitLines(profile, directives).map(({ line }) => line.text);
  if (limits.length > 0) summary.limits = listBriefly(limits);

  const rules = profile.rules.map(({ rule }) => formatRule(rule));
  if (rules.length > 0) summary.broker = rules.join("; ");

  const idlePlaces = findSettingConflicts(profile)
    .filter(({ kind }) => kind === "ineffective")
    .map(({ file, line }) => `${file}:${line}`);
  if (idlePlaces.length > 0) summary["not applied"] = `${listBriefly(idlePlaces)}; lint says why`;

  return summary;
}
