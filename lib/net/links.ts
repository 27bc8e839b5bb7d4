// The host's interfaces and routes, and the `ip` commands that make the bridge as planned.

import { Failure, quote } from "../failure.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import { hardwareAddress, isPortName, MARKS, networkOf, overlap, parseBlock } from "./address.ts";
import type { Config } from "./config.ts";
import type { Plan } from "./plan.ts";

/** An interface, as `ip -json -details address` gives it. */
export interface Link {
  ifname: string;
  address?: string;
  group?: string;
  flags: string[];
  master?: string;
  linkinfo?: {
    info_kind?: string;
    info_slave_data?: { hairpin?: boolean };
    info_data?: { nf_call_iptables?: number; nf_call_ip6tables?: number };
  };
  addr_info: { family: string; local: string; prefixlen: number }[];
}

/** The host's IPv4 network. */
export interface Links {
  links: Link[];
  routes: { dst: string; dev?: string; metric?: number; nexthops?: { dev: string }[] }[];
}

/** Starts `ip` on some commands. */
export function startIp(
  commands: readonly string[],
  options: readonly string[] = [],
  keep?: Descriptor[],
): () => string {
  if (commands.length === 0) return () => "";
  return startTool(
    [requireTool("ip", "iproute2"), ...options, "-batch", "-"],
    commands.join("\n") + "\n",
    keep,
  );
}

/** Starts to read the network. Pass the output to `parseLinks`. */
export function startLinks(): () => string {
  return startIp(["address show", "route show"], ["-json", "-details"]);
}

/** Parses what `startLinks` has read. */
export function parseLinks(output: string): Links {
  const [links, routes = []] = output.trim().split("\n").map((line) => JSON.parse(line));
  return { links, routes };
}

/** The interface of the default route. */
export function defaultUplink({ routes }: Links): string | undefined {
  const [best] = routes.filter(({ dst }) => dst === "default").sort((a, b) =>
    (a.metric ?? 0) - (b.metric ?? 0)
  );
  return best?.dev ?? best?.nexthops?.[0].dev;
}

/**
 * The interface group that marks our bridge: "fire" in ASCII. The kernel gives no group by itself. Unlike an alias, a
 * group is set as the interface is made, so no crash leaves a bridge of ours that looks foreign.
 */
const BRIDGE_GROUP = "1718186597";

function isFiltered({ linkinfo }: Link): boolean {
  return Boolean(linkinfo?.info_data?.nf_call_iptables && linkinfo.info_data.nf_call_ip6tables);
}

/** Whether firedoor has made a bridge. `applied` is the plan that was last carried out. */
export function isOurBridge(link: Link, applied: Plan | undefined): boolean {
  if (link.linkinfo?.info_kind !== "bridge") return false;
  if (link.group === BRIDGE_GROUP) return true;

  // Release 0.1.0 set no group. Its bridge's hardware address spells out the IPv4 address that it was made with.
  const spellsItsAddress = addressesOf(link).some((each) =>
    hardwareAddress("bridge", each) === link.address
  );
  const isAsRecorded = link.ifname === applied?.bridge && isFiltered(link);
  return spellsItsAddress || (isAsRecorded && Boolean(link.address?.startsWith(MARKS.bridge)));
}

/** Whether firedoor has made a jail's link. A container's random address may start as ours do, but not its name. */
export function isOurPort({ ifname, address, linkinfo }: Link): boolean {
  return linkinfo?.info_kind === "veth" && isPortName(ifname) &&
    Boolean(address?.startsWith(MARKS.port));
}

/** An interface's IPv4 addresses, with their prefix lengths. */
export function addressesOf(link: Link | undefined): string[] {
  return link?.addr_info.filter(({ family }) => family === "inet").map(({ local, prefixlen }) =>
    `${local}/${prefixlen}`
  ) ?? [];
}

/** Refuses a bridge that would get in the way of what the host has. */
export function requireRoom(
  { bridge, file }: Config,
  { links, routes }: Links,
  applied: Plan | undefined,
): void {
  const refuse = (why: string) => new Failure(`cannot set up ${bridge.name}: ${why} in ${file}`);
  const block = parseBlock(bridge.address)!;
  const foreign = links.filter((link) => !isOurBridge(link, applied));
  for (const link of foreign) {
    if (link.ifname === bridge.name) {
      throw refuse("an interface of that name exists, and is not firedoor's; choose another name");
    }
    const clash = addressesOf(link).find((address) => overlap(parseBlock(address)!, block));
    if (clash) {
      throw refuse(
        `${bridge.network} overlaps ${
          networkOf(parseBlock(clash)!)
        } on ${link.ifname}; choose another address`,
      );
    }
  }
  // A wider route, such as a VPN's, is meant to give way.
  const route = routes.find(({ dst, dev }) => {
    const routed = parseBlock(dst);
    return routed && routed.length >= block.length && overlap(routed, block) &&
      foreign.some(({ ifname }) => ifname === dev);
  });
  if (route) {
    throw refuse(
      `${bridge.network} overlaps the route to ${route.dst} on ${route.dev}; choose another address`,
    );
  }
  if (bridge.uplink && !links.some(({ ifname }) => ifname === bridge.uplink)) {
    throw refuse(`there is no interface ${quote(bridge.uplink)}; mend the uplink`);
  }
}

/** The `ip` commands that remove our bridges, but for the planned one. */
export function staleLinkCommands(
  plan: Plan | undefined,
  { links }: Links,
  applied: Plan | undefined,
): string[] {
  return links.filter((link) => isOurBridge(link, applied) && link.ifname !== plan?.bridge).map((
    { ifname },
  ) => `link delete dev ${ifname}`);
}

/** A jail that connects to its own published port gets the packet back on the same link, which takes this. */
export function hairpinCommand(port: string): string {
  return `link set dev ${port} type bridge_slave hairpin on`;
}

/** The `ip` commands that make the planned bridge, each with what is amiss without it. */
export function linkCommands(
  { bridge, address }: Plan,
  { links }: Links,
): { command: string; drift?: string }[] {
  const found = links.find(({ ifname }) => ifname === bridge);
  // With these, the traffic between two jails goes through the firewall, and no other bridge's does.
  const filtered = "type bridge nf_call_iptables 1 nf_call_ip6tables 1";
  const step = (isNeeded: unknown, command: string, drift: string) =>
    isNeeded ? [{ command, drift: found && drift }] : [];
  const strays = links.filter((link) => isOurPort(link) && link.master !== bridge);
  const mac = hardwareAddress("bridge", address);
  const create = `link add name ${bridge} address ${mac} group ${BRIDGE_GROUP} ${filtered}`;
  return [
    ...found ? [] : [{ command: create, drift: `the bridge ${bridge} is missing` }],
    ...step(
      found && !isFiltered(found),
      `link set dev ${bridge} ${filtered}`,
      `${bridge} is not filtered`,
    ),
    ...addressesOf(found).flatMap((each) =>
      step(
        each !== address,
        `address delete ${each} dev ${bridge}`,
        `${bridge} has the address ${each}`,
      )
    ),
    ...step(
      addressesOf(found).join() !== address,
      `address replace ${address} dev ${bridge}`,
      `${bridge} should have only ${address}`,
    ),
    ...step(!found?.flags.includes("UP"), `link set dev ${bridge} up`, `${bridge} is down`),
    ...strays.flatMap(({ ifname }) =>
      step(
        true,
        `link set dev ${ifname} master ${bridge}`,
        `the jail behind ${ifname} is off the bridge`,
      )
    ),
    ...links.filter((link) =>
      strays.includes(link) || (link.master === bridge && !link.linkinfo?.info_slave_data?.hairpin)
    )
      .map(({ ifname }) => ({ command: hairpinCommand(ifname) })),
  ];
}
