// What `tighten` tries to take from a service, the search among that, and the profile that results.

import { printable } from "../../failure.ts";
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

/** The first line of a profile that `tighten` has written. */
export const TIGHTENED = "# Written by firedoor-profile tighten";

const words = (text: string) => text.split(/,\s*/);

/** Servers need these so often that trying each alone takes fewer starts than halving the whole list. */
const USUAL = words("net_bind_service,setuid,setgid,chown,dac_override,kill");

const LINES = [
  words(
    `nonewprivs,seccomp,seccomp.block-secondary,restrict-namespaces,ipc-namespace,nogroups,noroot,private-dev,private-tmp,
    disable-mnt,dbus-user none,dbus-system none,no3d,nodvd,noinput,nosound,notv,nou2f,novideo`,
  ),
  ["memory-deny-write-execute"],
];
const PROTOCOLS = [["packet", "bluetooth", "netlink"], ["inet6"], ["inet"], ["unix"]];

/** What can be tried on a profile. Nothing is ever opened that it keeps closed. */
export function findCandidates(profile: Profile): Candidates {
  const { context, entries } = profile;
  const settings = new ActiveDirectives(profile);
  const applies = (text: string) =>
    checkLine(makeLine("", 0, text), context).applies && !(text === "noroot" && context.uid === 0);
  const isPresent = (text: string) =>
    entries.some(({ line }) =>
      line.text === text || (text === "seccomp" && /^seccomp(?:\.drop|\.keep)?$/.test(line.name))
    );
  const held = heldCapabilities(profile, settings);
  const open = applies("protocol unix")
    ? settings.last("protocol") ? settings.sum("protocol") : PROTOCOLS.flat()
    : [];
  const groups = (kind: Restriction["kind"], lists: string[][], test: (name: string) => boolean) =>
    lists.map((list) => list.filter(test).map((name) => ({ kind, name }))).filter((group) =>
      group.length > 0
    );
  // A user's program has capabilities only through a setuid helper.
  const lists = context.uid === 0
    ? [held.filter((name) => !USUAL.includes(name)), ...USUAL.map((name) => [name])]
    : [held];
  return {
    capabilities: groups("capability", lists, (name) => held.includes(name)),
    others: [
      ...groups("line", LINES, (text) => applies(text) && !isPresent(text)),
      ...groups("protocol", PROTOCOLS, (name) => open.includes(name)),
    ],
  };
}

/** Adds to `accepted` each restriction of a group under which the service still works. A group that fails is halved. */
export async function narrow(
  group: readonly Restriction[],
  accepted: Restriction[],
  works: (restrictions: Restriction[], tried: readonly Restriction[]) => Promise<boolean>,
): Promise<void> {
  if (await works([...accepted, ...group], group)) return void accepted.push(...group);
  if (group.length === 1) return;
  for (const half of [group.slice(0, group.length >> 1), group.slice(group.length >> 1)]) {
    await narrow(half, accepted, works);
  }
}

/** The lines of the starting profile under some restrictions. */
export function restrictedProfile(
  { path }: Profile,
  { capabilities, others }: Candidates,
  accepted: readonly Restriction[],
): string[] {
  const left = (kind: Restriction["kind"]) =>
    [...capabilities, ...others].flat().filter((each) =>
      each.kind === kind && !accepted.includes(each)
    ).map((
      { name },
    ) => name).sort();
  const has = (kind: Restriction["kind"]) => accepted.some((each) => each.kind === kind);
  return [
    ...has("capability")
      ? [left("capability").length > 0 ? `caps.keep ${left("capability")}` : "caps.drop all"]
      : [],
    // An empty list would allow every protocol.
    ...has("protocol")
      ? [
        `protocol ${
          left("protocol").join() || accepted.findLast(({ kind }) => kind === "protocol")!.name
        }`,
      ]
      : [],
    ...accepted.filter(({ kind }) => kind === "line").map(({ name }) => name),
    // These come before the include, where its ignore lines cannot reach them. Its own lists would replace or extend them.
    ...has("capability") ? ["ignore caps.keep", "ignore caps.drop"] : [],
    ...has("protocol") ? ["ignore protocol"] : [],
    `include ${path}`,
  ];
}

/** The finished profile, with a comment on what had to stay open. */
export function describeResult(
  profile: Profile,
  candidates: Candidates,
  accepted: readonly Restriction[],
  command: string,
  starts: readonly number[],
): string {
  const open = [...candidates.capabilities, ...candidates.others].flat().filter((each) =>
    !accepted.includes(each)
  );
  const list = (kind: Restriction["kind"], what: string) => {
    const names = open.filter((each) => each.kind === kind).map(({ name }) => name).sort();
    return names.length > 0 ? [`#   ${what}: ${names.join(", ")}`] : [];
  };
  return [
    `${TIGHTENED} for: ${printable(command).slice(0, 1000)}`,
    `# The capabilities took ${starts[0]} starts, and all of it ${
      starts[1]
    }. What the check does not use may be broken.`,
    open.length > 0 ? "# The check fails unless these stay open:" : "# Nothing had to stay open.",
    ...list("capability", "capabilities"),
    ...list("protocol", "protocols"),
    ...list("line", "lines left out"),
    "",
    ...restrictedProfile(profile, candidates, accepted),
  ].join("\n") + "\n";
}
