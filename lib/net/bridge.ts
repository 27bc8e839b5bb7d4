// Whether the host has room for the bridge, and the `ip` commands that make it as planned.

import { Failure, quote } from "../failure.ts";
import { hardwareAddress, networkOf, overlap, parseBlock } from "./address.ts";
import type { Bridge, Config } from "./config.ts";
import {
  addressesOf,
  BRIDGE_GROUP,
  isFiltered,
  isOurBridge,
  isOurPort,
  type Link,
  type Links,
} from "./links.ts";
import type { Plan } from "./plan.ts";

/** A command for `ip`, with what is amiss without it, if that is worth telling. */
export interface LinkCommand {
  command: string;
  drift?: string;
}

/** With this, traffic between two jails goes through the firewall, and no other bridge's does. */
const FILTERED = "type bridge nf_call_iptables 1 nf_call_ip6tables 1";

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
  { links, routes }: Links,
  applied: Plan | undefined,
): string | undefined {
  const block = parseBlock(address)!;
  const foreign = links.filter((link) => !isOurBridge(link, applied));
  const overlaps = (what: string) => `${network} overlaps ${what}; choose another address`;

  for (const link of foreign) {
    if (link.ifname === name) {
      return "an interface of that name exists, and is not firedoor's; choose another name";
    }
    const blocks = addressesOf(link).map((each) => parseBlock(each)!);
    const clash = blocks.find((each) => overlap(each, block));
    if (clash) return overlaps(`${networkOf(clash)} on ${link.ifname}`);
  }

  for (const { dst, dev } of routes) {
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

/** The `ip` commands that remove our bridges, but for the planned one. */
export function staleLinkCommands(
  plan: Plan | undefined,
  { links }: Links,
  applied: Plan | undefined,
): string[] {
  return links
    .filter((link) => isOurBridge(link, applied) && link.ifname !== plan?.bridge)
    .map(({ ifname }) => `link delete dev ${ifname}`);
}

/** Lets a packet go back by the link that it came from, as one to a jail's own public port does. */
export function hairpinCommand(port: string): string {
  return `link set dev ${port} type bridge_slave hairpin on`;
}

function createBridge({ bridge, address }: Plan): LinkCommand[] {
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

function mendBridge({ bridge, address }: Plan, found: Link): LinkCommand[] {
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

/** The `ip` commands that make the planned bridge, and put the running jails on it. */
export function linkCommands(plan: Plan, { links }: Links): LinkCommand[] {
  const { bridge } = plan;
  const found = links.find(({ ifname }) => ifname === bridge);
  const commands = found ? mendBridge(plan, found) : createBridge(plan);

  const strays = links.filter((link) => isOurPort(link) && link.master !== bridge);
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
