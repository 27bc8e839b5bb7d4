// What the jails of a config must agree on, with each other and with the bridge.

import { type Failure, quote } from "../failure.ts";
import { suggestion } from "../shared/config/nearest.ts";
import { isHostOf, isInside, isLoopback, LINK_LOCAL, networkOf, parseBlock } from "./address.ts";
import { hasHostBits6, isIpv6, isUnrouted6 } from "./address6.ts";
import { Claims } from "./claims.ts";
import type { Bridge, Jail } from "./config.ts";
import { MAX_NAME_SERVERS } from "./keys.ts";
import { withAddresses } from "./network.ts";

/** Makes the error for a key of a jail. */
export type RefuseKey = (jail: Jail, key: string, why: string) => Failure;

/** Enters a jail's address and published ports, unless another has them. */
function claimAddressAndPorts(jail: Jail, bridge: Bridge, claims: Claims, refuse: RefuseKey): void {
  const owner = `[jail.${jail.name}]`;

  const addressTaken = claims.claim(jail.ip, owner);
  if (addressTaken) throw refuse(jail, "ip", addressTaken);

  const portTaken = claims.claimPorts(withAddresses(jail.publish, bridge), owner);
  if (portTaken) throw refuse(jail, "publish", portTaken);
}

function checkPublishedAddresses(
  jail: Jail,
  { network, gateway }: Bridge,
  refuse: RefuseKey,
): void {
  for (const { address } of jail.publish) {
    if (address === undefined) continue;
    if (isIpv6(address) && isUnrouted6(address)) {
      const why =
        `the kernel cannot forward a port of [${address}]; use 127.0.0.1 or a routed address`;
      throw refuse(jail, "publish", why);
    }
    if (!isIpv6(address) && address !== gateway && isInside(address, network)) {
      throw refuse(jail, "publish", `${address} is no address of the host, but one on the bridge`);
    }
  }
}

/** As in 192.0.2.7/24, which may mean one host, and would open all of its subnet. */
function hasHostBits(block: string): boolean {
  if (isIpv6(block)) return hasHostBits6(block);
  return block.includes("/") && networkOf(parseBlock(block)!) !== block;
}

function whyNotOutside(block: string, { network }: Bridge): string | undefined {
  if (hasHostBits(block)) return "write one address without a length, or the first of a subnet";
  if (isIpv6(block)) return isUnrouted6(block) ? "no packet is routed there" : undefined;

  if (isInside(block, network)) return `it is on the bridge; name the jail, or "host"`;
  if (isLoopback(block)) return `loopback is the jail's own; write "host:PORT"`;
  if (isInside(block, LINK_LOCAL)) return "a cloud's metadata service hands out credentials there";
}

function checkOutside(jail: Jail, bridge: Bridge, refuse: RefuseKey): void {
  for (const reach of jail.reach) {
    if (reach.name !== undefined) continue;
    const why = whyNotOutside(reach.outside, bridge);
    if (why) throw refuse(jail, "reach", `a jail cannot reach ${reach.outside}: ${why}`);
  }
}

function checkNamedJails(jail: Jail, known: string[], refuse: RefuseKey): void {
  const check = (key: string, name: string) => {
    if (name === "host" || known.includes(name)) return;
    throw refuse(jail, key, `there is no jail ${quote(name)}${suggestion(name, known)}`);
  };

  for (const { name } of jail.reach) {
    if (name !== undefined) check("reach", name);
  }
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
  if (jail.reload_signal !== undefined && jail.reload_command.length > 0) {
    throw refuse(jail, "reload_command", "a jail takes reload_signal or reload_command, not both");
  }
}

/** Throws at the first fault among the jails. */
export function checkJails(jails: readonly Jail[], bridge: Bridge, refuse: RefuseKey): void {
  const claims = new Claims();
  claims.claim(bridge.gateway, "the bridge");
  const names = jails.map(({ name }) => name);

  for (const jail of jails) {
    if (!isHostOf(jail.ip, bridge.network)) {
      throw refuse(jail, "ip", `${jail.ip} is no host's address in the bridge's ${bridge.network}`);
    }
    checkPublishedAddresses(jail, bridge, refuse);
    claimAddressAndPorts(jail, bridge, claims, refuse);
    checkOutside(jail, bridge, refuse);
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
