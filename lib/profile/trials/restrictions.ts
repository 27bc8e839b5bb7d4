// What `tighten` tries to take from a service, and the search among that.

import { makeLine } from "../../shared/profile_reader/lines.ts";
import { checkLine } from "../../shared/profile_reader/checks/check_line.ts";
import { heldCapabilities } from "../../shared/profile_reader/precedence.ts";
import type { Profile } from "../../shared/profile_reader/resolve.ts";
import { ActiveDirectives } from "../../shared/profile_reader/active_directives.ts";

/** One thing to take away: a capability, a protocol, or what a line forbids. */
export interface Restriction {
  kind: "capability" | "protocol" | "line";
  name: string;
}

/** The restrictions that a profile lacks, in groups that are tried as a whole first. */
export interface Candidates {
  capabilities: Restriction[][];
  others: Restriction[][];
}

/** Servers need these so often that trying each alone takes fewer starts than halving the list. */
const OFTEN_NEEDED = ["net_bind_service", "setuid", "setgid", "chown", "dac_override", "kill"];

const LINE_GROUPS = [
  [
    "nonewprivs",
    "seccomp",
    "seccomp.block-secondary",
    "restrict-namespaces",
    "ipc-namespace",
    "nogroups",
    "noroot",
    "private-dev",
    "private-tmp",
    "disable-mnt",
    "dbus-user none",
    "dbus-system none",
    "no3d",
    "nodvd",
    "noinput",
    "nosound",
    "notv",
    "nou2f",
    "novideo",
  ],
  ["memory-deny-write-execute"],
];
const PROTOCOL_GROUPS = [["packet", "bluetooth", "netlink"], ["inet6"], ["inet"], ["unix"]];

const SECCOMP_FILTER = /^seccomp(?:\.drop|\.keep)?$/;

/** Whether this host's firejail would act on a line. */
function applies(text: string, { context: setup }: Profile): boolean {
  const isPointless = text === "noroot" && setup.uid === 0;
  return checkLine(makeLine("", 0, text), setup).applies && !isPointless;
}

function isPresent(text: string, { entries }: Profile): boolean {
  return entries.some(({ line }) =>
    line.text === text || (text === "seccomp" && SECCOMP_FILTER.test(line.name))
  );
}

/** The groups of restrictions that are left of lists of names. */
function groupsOf(
  kind: Restriction["kind"],
  lists: readonly string[][],
  isCandidate: (name: string) => boolean,
): Restriction[][] {
  return lists
    .map((names) => names.filter(isCandidate).map((name) => ({ kind, name })))
    .filter((group) => group.length > 0);
}

function capabilityGroups(profile: Profile, directives: ActiveDirectives): Restriction[][] {
  const held = heldCapabilities(profile, directives);
  const seldomNeeded = held.filter((name) => !OFTEN_NEEDED.includes(name));
  // A user's program has capabilities only through a setuid helper.
  const lists = profile.context.uid === 0
    ? [seldomNeeded, ...OFTEN_NEEDED.map((name) => [name])]
    : [held];
  return groupsOf("capability", lists, (name) => held.includes(name));
}

function lineGroups(profile: Profile): Restriction[][] {
  const isMissing = (text: string) => applies(text, profile) && !isPresent(text, profile);
  return groupsOf("line", LINE_GROUPS, isMissing);
}

function protocolGroups(profile: Profile, directives: ActiveDirectives): Restriction[][] {
  if (!applies("protocol unix", profile)) return [];
  const open = directives.last("protocol") ? directives.sum("protocol") : PROTOCOL_GROUPS.flat();
  return groupsOf("protocol", PROTOCOL_GROUPS, (name) => open.includes(name));
}

/** What can be tried on a profile. Nothing is ever opened that it keeps closed. */
export function findCandidates(profile: Profile): Candidates {
  const directives = new ActiveDirectives(profile);
  return {
    capabilities: capabilityGroups(profile, directives),
    others: [...lineGroups(profile), ...protocolGroups(profile, directives)],
  };
}

/**
 * Adds to `accepted` each restriction of a group under which the service still works. A group that
 * fails is halved.
 */
export async function narrow(
  group: readonly Restriction[],
  accepted: Restriction[],
  works: (restrictions: Restriction[], tried: readonly Restriction[]) => Promise<boolean>,
): Promise<void> {
  if (await works([...accepted, ...group], group)) {
    accepted.push(...group);
    return;
  }
  if (group.length === 1) return;

  const middle = Math.floor(group.length / 2);
  await narrow(group.slice(0, middle), accepted, works);
  await narrow(group.slice(middle), accepted, works);
}
