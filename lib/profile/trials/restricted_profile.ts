// The profile that `tighten` starts a service under, and the one that it writes in the end.

import { printable } from "../../failure.ts";
import type { Profile } from "../../shared/profile_reader/resolve.ts";
import type { Candidates, Restriction } from "./restrictions.ts";

/** The first line of a profile that `tighten` has written. */
export const TIGHTENED = "# Written by firedoor-profile tighten";

/** How a result came about. */
export interface SearchRecord {
  /** What was tried. */
  description: string;
  /** What was left open without a trial. */
  untried: readonly Restriction[];
  startsForCapabilities: number;
  starts: number;
}

const HEADINGS = [
  { kind: "capability", heading: "capabilities" },
  { kind: "protocol", heading: "protocols" },
  { kind: "line", heading: "lines left out" },
] as const;

function namesOf(kind: Restriction["kind"], restrictions: readonly Restriction[]): string[] {
  return restrictions.filter((each) => each.kind === kind).map(({ name }) => name);
}

function leftOpen(
  { capabilities, others }: Candidates,
  accepted: readonly Restriction[],
): Restriction[] {
  return [...capabilities, ...others].flat().filter((each) => !accepted.includes(each));
}

/** The lines of the starting profile under some restrictions. */
export function restrictedProfile(
  { path }: Profile,
  candidates: Candidates,
  accepted: readonly Restriction[],
): string[] {
  const open = leftOpen(candidates, accepted);
  const lines: string[] = [];
  const ignores: string[] = [];

  if (namesOf("capability", accepted).length > 0) {
    const kept = namesOf("capability", open).sort();
    lines.push(kept.length > 0 ? `caps.keep ${kept.join(",")}` : "caps.drop all");
    ignores.push("ignore caps.keep", "ignore caps.drop");
  }

  const closedProtocols = namesOf("protocol", accepted);
  if (closedProtocols.length > 0) {
    const kept = namesOf("protocol", open).sort();
    // An empty list would allow every protocol.
    lines.push(`protocol ${kept.length > 0 ? kept.join(",") : closedProtocols.at(-1)}`);
    ignores.push("ignore protocol");
  }

  // Our lines come before the include, where its ignore lines cannot reach them. Its own lists
  // would replace or extend ours.
  return [...lines, ...namesOf("line", accepted), ...ignores, `include ${path}`];
}

/** The finished profile, with a comment on what had to stay open. */
export function describeResult(
  profile: Profile,
  candidates: Candidates,
  accepted: readonly Restriction[],
  { description, untried, startsForCapabilities, starts }: SearchRecord,
): string {
  const open = leftOpen(candidates, [...accepted, ...untried]);
  const comment = [
    `${TIGHTENED} for: ${printable(description).slice(0, 1000)}`,
    `# The capabilities took ${startsForCapabilities} starts, and all of it ${starts}. ` +
    "What the check does not use may be broken.",
    open.length > 0
      ? "# The check fails unless these stay open:"
      : "# Nothing had to stay open for the check.",
  ];
  for (const { kind, heading } of HEADINGS) {
    const names = namesOf(kind, open).sort();
    if (names.length > 0) comment.push(`#   ${heading}: ${names.join(", ")}`);
  }
  if (untried.length > 0) {
    comment.push(`# Kept for the jail's keys: ${namesOf("capability", untried).sort().join(", ")}`);
  }

  return [...comment, "", ...restrictedProfile(profile, candidates, accepted)].join("\n") + "\n";
}
