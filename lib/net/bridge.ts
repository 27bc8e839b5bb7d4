// Whether the host has room for the bridge, and the `ip` commands that make it as planned.

import { Failure, quote } from "../failure.ts";
import {
  addressBehind,
  hardwareAddress,
  isInside,
  networkOf,
  overlap,
  parseBlock,
} from "./address.ts";
import type { Bridge, Config } from "./config.ts";
import {
  addressesOf,
  BRIDGE_GROUP,
  isFiltered,
  isOurBridge,
  isOurPort,
  type Link,
  type Links,
  mainRoutes,
} from "./links.ts";
import type { Plan, PlannedBridge } from "./plan.ts";

/** A command for `ip`, with what is amiss without it, if that is worth telling. */
export interface LinkCommand {
  command: string;
  drift?: string;
}

/** With this, traffic between two jails goes through the firewall, and no other bridge's does. */
const FILTERED = "type bridge nf_call_iptables 1 nf_call_ip6tables 1";

const NOT_OURS = "an interface of that name exists, and is not firedoor's";

/** Refuses a bridge that would get in the way of what the host has. */
export function requireRoom(
  { bridge, file }: Config,
  host: Links,
  applied: Plan | undefined,
): void {
  const obstacle = obstacleTo(bridge, host, applied);
  if (obstacle) throw new Failure(`cannot set up ${bridge.name}: ${obstacle} in ${file}`);
}

function obstacleTo(
  { name, address, network, uplink }: Bridge,
  host: Links,
  applied: Plan | undefined,
): string | undefined {
  const { links } = host;
  const block = parseBlock(address)!;
  const foreign = links.filter((link) => !isOurBridge(link, applied));
  const overlaps = (what: string) => `${network} overlaps ${what}; choose another address`;

  for (const link of foreign) {
    if (link.ifname === name) return `${NOT_OURS}; choose another name`;
    const blocks = addressesOf(link).map((each) => parseBlock(each)!);
    const clash = blocks.find((each) => overlap(each, block));
    if (clash) return overlaps(`${networkOf(clash)} on ${link.ifname}`);
  }

  for (const { dst, dev } of mainRoutes(host)) {
    const routed = parseBlock(dst);
    // A wider route, such as a VPN's, is meant to give way.
    const isWithinBridge = routed && routed.length >= block.length && overlap(routed, block);
    if (isWithinBridge && foreign.some(({ ifname }) => ifname === dev)) {
      return overlaps(`the route to ${dst} on ${dev}`);
    }
  }

  if (uplink && !links.some(({ ifname }) => ifname === uplink)) {
    return `there is no interface ${quote(uplink)}; mend the uplink`;
  }
}

/** The `ip` commands that remove our bridges, but for the planned ones. */
export function staleLinkCommands(
  plan: Plan | undefined,
  { links }: Links,
  applied: Plan | undefined,
): string[] {
  const planned = plan?.bridges.map(({ name }) => name) ?? [];
  return links
    .filter((link) => isOurBridge(link, applied) && !planned.includes(link.ifname))
    .map(({ ifname }) => `link delete dev ${ifname}`);
}

/** Lets a packet go back by the link that it came from, as one to a jail's own public port does. */
export function hairpinCommand(port: string): string {
  return `link set dev ${port} type bridge_slave hairpin on`;
}

function createBridge({ name: bridge, address }: PlannedBridge): LinkCommand[] {
  const mac = hardwareAddress("bridge", address);
  return [
    {
      command: `link add name ${bridge} address ${mac} group ${BRIDGE_GROUP} ${FILTERED}`,
      drift: `the bridge ${bridge} is missing`,
    },
    { command: `address replace ${address} dev ${bridge}` },
    { command: `link set dev ${bridge} up` },
  ];
}

function mendBridge({ name: bridge, address }: PlannedBridge, found: Link): LinkCommand[] {
  const commands: LinkCommand[] = [];
  const add = (command: string, drift: string) => commands.push({ command, drift });

  if (!isFiltered(found)) add(`link set dev ${bridge} ${FILTERED}`, `${bridge} is not filtered`);

  const addresses = addressesOf(found);
  for (const extra of addresses.filter((each) => each !== address)) {
    add(`address delete ${extra} dev ${bridge}`, `${bridge} has the address ${extra}`);
  }
  if (addresses.join() !== address) {
    add(`address replace ${address} dev ${bridge}`, `${bridge} should have only ${address}`);
  }

  if (!found.flags.includes("UP")) add(`link set dev ${bridge} up`, `${bridge} is down`);
  return commands;
}

/** The `ip` commands that make a planned bridge, and put the running jails of its subnet on it. */
export function linkCommands(
  planned: PlannedBridge,
  { links }: Links,
  applied: Plan | undefined,
): LinkCommand[] {
  const bridge = planned.name;
  const found = links.find(({ ifname }) => ifname === bridge);
  if (found && !isOurBridge(found, applied)) {
    throw new Failure(`cannot set up ${bridge}: ${NOT_OURS}`);
  }
  const commands = found ? mendBridge(planned, found) : createBridge(planned);

  const strays = links.filter((link) =>
    isOurPort(link) && link.master !== bridge &&
    isInside(addressBehind(link.ifname), planned.address)
  );
  for (const { ifname } of strays) {
    commands.push({
      command: `link set dev ${ifname} master ${bridge}`,
      drift: found ? `the jail behind ${ifname} is off the bridge` : undefined,
    });
  }

  for (const link of links) {
    const lacksHairpin = link.master === bridge && !link.linkinfo?.info_slave_data?.hairpin;
    if (lacksHairpin || strays.includes(link)) {
      commands.push({ command: hairpinCommand(link.ifname) });
    }
  }
  return commands;
}

/** The `ip` commands that give a bridge its IPv6 addresses, once IPv6 is switched on there. */
export function ipv6Commands({ name, address6 }: PlannedBridge, { links }: Links): LinkCommand[] {
  if (!address6) return [];
  const found = links.find(({ ifname }) => ifname === name);
  const present = found ? addressesOf(found, "inet6") : [];

  // The host asks for a jail from a link-local address, and its automatic one is not ready at once.
  return [address6, "fe80::1/64"].filter((each) => !present.includes(each)).map((each) => ({
    command: `address replace ${each} dev ${name} nodad`,
    drift: found && `${name} lacks the address ${each}`,
  }));
}
