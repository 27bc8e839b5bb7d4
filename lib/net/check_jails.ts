// What the jails of a config must agree on, with each other and with the bridge.

import { type Failure, quote } from "../failure.ts";
import { suggestion } from "../shared/config/nearest.ts";
import { isHostOf, isLoopback } from "./address.ts";
import type { Bridge, Jail } from "./config.ts";
import { MAX_NAME_SERVERS } from "./keys.ts";

/** Makes the error for a key of a jail. */
export type RefuseKey = (jail: Jail, key: string, why: string) => Failure;

/** Enters a jail's address and published ports in `owners`, unless another has them. */
function claimAddressAndPorts(jail: Jail, owners: Map<string, string>, refuse: RefuseKey): void {
  const claim = (key: string, what: string) => {
    const owner = owners.get(what);
    if (owner) throw refuse(jail, key, `${what} is already taken by ${owner}`);
    owners.set(what, `[jail.${jail.name}]`);
  };

  claim("ip", jail.ip);
  for (const { hostPort, protocol } of jail.publish) {
    claim("publish", `port ${hostPort}/${protocol}`);
  }
}

function checkNamedJails(jail: Jail, known: string[], refuse: RefuseKey): void {
  const check = (key: string, name: string) => {
    if (name === "host" || known.includes(name)) return;
    throw refuse(jail, key, `there is no jail ${quote(name)}${suggestion(name, known)}`);
  };

  for (const { name } of jail.reach) check("reach", name);
  for (const name of jail.after) check("after", name);
}

function checkNameServers(jail: Jail, { gateway }: Bridge, refuse: RefuseKey): void {
  if (jail.dns.length > MAX_NAME_SERVERS) {
    throw refuse(jail, "dns", "a jail takes three name servers");
  }
  if (jail.dns.some(isLoopback)) {
    const why = `loopback is the jail's own; write "${gateway}" for the host's resolver`;
    throw refuse(jail, "dns", why);
  }
}

function checkCommand(jail: Jail, refuse: RefuseKey): void {
  const program = jail.command.at(0);
  if (program === "" || program?.startsWith("-")) {
    throw refuse(jail, "command", "the first item must be a program");
  }
}

/** Throws at the first fault among the jails. */
export function checkJails(jails: readonly Jail[], bridge: Bridge, refuse: RefuseKey): void {
  const owners = new Map([[bridge.gateway, "the bridge"]]);
  const names = jails.map(({ name }) => name);

  for (const jail of jails) {
    if (!isHostOf(jail.ip, bridge.network)) {
      throw refuse(jail, "ip", `${jail.ip} is no host's address in the bridge's ${bridge.network}`);
    }
    claimAddressAndPorts(jail, owners, refuse);
    checkNamedJails(jail, names, refuse);
    checkNameServers(jail, bridge, refuse);
    checkCommand(jail, refuse);
  }
}

/** The checked jails, each after those that it names in `after`. Throws at a cycle. */
export function inStartOrder(jails: readonly Jail[], refuse: RefuseKey): Jail[] {
  const ordered = new Set<Jail>();

  const visit = (jail: Jail, waiting: readonly Jail[]) => {
    const path = [...waiting, jail];
    if (waiting.includes(jail)) {
      const cycle = path.map(({ name }) => name).join(" -> ");
      throw refuse(jail, "after", `the start order is a cycle: ${cycle}`);
    }
    if (ordered.has(jail)) return;

    for (const name of jail.after) visit(jails.find((other) => other.name === name)!, path);
    ordered.add(jail);
  };

  for (const jail of jails) visit(jail, []);
  return [...ordered];
}
