// Several configs on one host: which of the networks that are up stay, and what they may not share.

import { Failure } from "../failure.ts";
import { overlap, parseBlock } from "./address.ts";
import { Claims } from "./claims.ts";
import type { Links } from "./links.ts";
import type { Network } from "./network.ts";
import type { Plan } from "./plan.ts";

/** Names are the host's too: a jail's unit, log and record go by its name alone. */
function takenNameOrPort(own: Network, other: Network): string | undefined {
  const claims = new Claims();
  for (const { name, publish } of [...other.jails, ...own.jails]) {
    const taken = claims.claim(`the name ${name}`, "a jail") ?? claims.claimPorts(publish, name);
    if (taken) return taken;
  }
}

function clashBetween(own: Network, other: Network): string | undefined {
  if (own.bridge === other.bridge) return "that is the name of the bridge";
  if (overlap(parseBlock(own.subnet)!, parseBlock(other.subnet)!)) {
    return `${own.subnet} overlaps the subnet ${other.subnet}`;
  }
  if (own.backEnd && other.backEnd && own.backEnd !== other.backEnd) {
    return `${own.backEnd} is not the back end`;
  }
  return takenNameOrPort(own, other);
}

/** Release 0.1.0 kept no record of its config. Its bridge gives way only if no jail is on it. */
function requireNoUnknownStack(own: Network, applied: Plan | undefined, { links }: Links): void {
  if (!applied || applied.networks.length > 0) return;

  const [{ name }] = applied.bridges;
  if (name === own.bridge || !links.some(({ master }) => master === name)) return;
  throw new Failure(
    `cannot set up ${own.bridge}: jails run on ${name}, which an earlier release has set up; ` +
      `run "firedoor-net up" with their config first`,
  );
}

/** All networks once `own` is up, in a fixed order. Throws a `Failure` at a clash. */
export function networksWith(own: Network, applied: Plan | undefined, host: Links): Network[] {
  requireNoUnknownStack(own, applied, host);

  const others = applied?.networks.filter(({ file }) => file !== own.file) ?? [];
  for (const other of others) {
    const clash = clashBetween(own, other);
    if (!clash) continue;
    throw new Failure(
      `cannot set up ${own.bridge}: ${clash} of ${other.file}, which is up; ` +
        `change ${own.file}, or run "firedoor-net down --config" on the other`,
    );
  }
  return [...others, own].sort((a, b) => a.bridge < b.bridge ? -1 : 1);
}
