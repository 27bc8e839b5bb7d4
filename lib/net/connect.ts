// A jail's link to the bridge. Firejail's own `--net` spends a second on ARP probes, so the
// namespace is made here.

import type { Descriptor } from "../linux/descriptor.ts";
import { inNetwork, newNetwork } from "../linux/network_namespace.ts";
import { readNetSetting, writeNetSetting } from "../linux/sysctl.ts";
import { startTool } from "../linux/tool.ts";
import { Failure } from "../failure.ts";
import { hardwareAddress, portName } from "./address.ts";
import { hairpinCommand } from "./bridge.ts";
import type { Bridge, Jail } from "./config.ts";
import { firewallTool } from "./firewall.ts";
import {
  type JailWalls,
  planJailWalls,
  recordWalls,
  restoreWalls,
  switchIpv6,
} from "./jail_walls.ts";
import { startIp } from "./links.ts";
import { readState } from "./state.ts";

/**
 * Removes the link to the jail at `ip`. The kernel does so too once the jail has ended, but not at
 * once.
 */
export function disconnect(ip: string): void {
  const port = portName(ip);
  const exists = () => readNetSetting(`ipv4/conf/${port}/forwarding`) !== undefined;

  try {
    if (exists()) startIp([`link delete dev ${port}`])();
  } catch (error) {
    const kernelWasFaster = error instanceof Failure && !exists();
    if (!kernelWasFaster) throw error;
  }
  recordWalls(ip, undefined);
}

/** Runs in the jail's namespace, before that has a link. */
function prepareNamespace({ user }: Jail, walls: JailWalls, filter: string | undefined): void {
  writeNetSetting("ipv6/conf/default/disable_ipv6", "1");
  // The jail's ports are all its own, so a user needs no capability for the low ones.
  if (user !== undefined) writeNetSetting("ipv4/ip_unprivileged_port_start", "0");

  // The jail's own filter replaces whole tables, so it goes in first.
  const { backEnd } = walls;
  if (filter) startTool([firewallTool({ family: "iptables", backEnd }, "restore")], filter)();
  restoreWalls(walls, { isNew: true });
}

function addLink(ip: string, bridge: Bridge, namespace: Descriptor): void {
  const port = portName(ip);
  const namespacePath = `/proc/${Deno.pid}/fd/${namespace.fd}`;
  const hostEnd = `name ${port} address ${hardwareAddress("port", ip)} master ${bridge.name} up`;
  const jailEnd = `name eth0 address ${hardwareAddress("jail", ip)} netns ${namespacePath}`;

  startIp([`link add ${hostEnd} type veth peer ${jailEnd}`, hairpinCommand(port)])();
}

/** Runs in the jail's namespace. */
function addAddressAndRoute(ip: string, { address, gateway }: Bridge): void {
  const prefixLength = address.split("/")[1];
  startIp([
    "link set dev lo up",
    `address add ${ip}/${prefixLength} dev eth0`,
    "link set dev eth0 up",
    `route add default via ${gateway}`,
  ])();
}

/**
 * A client that came too early has left the host waiting for an ARP answer, and it would ask again
 * only after a second.
 */
function announceToHost(ip: string, bridge: Bridge): void {
  const mac = hardwareAddress("jail", ip);
  startIp([`neighbour replace ${ip} lladdr ${mac} nud stale dev ${bridge.name}`])();
}

/**
 * Makes a network namespace with the jail's address on the bridge, its walls as the last `up` has
 * planned them, and `filter` as its own firewall.
 */
export function connect(jail: Jail, bridge: Bridge, filter: string | undefined): Descriptor {
  const plan = readState().applied?.plan;
  if (!plan) throw new Failure(`cannot start ${jail.name}: the network has been taken down`);
  const walls = planJailWalls(jail.ip, plan);

  using cleanup = new DisposableStack();
  const namespace = cleanup.use(newNetwork());
  inNetwork(namespace, () => prepareNamespace(jail, walls, filter));

  disconnect(jail.ip);
  addLink(jail.ip, bridge, namespace);
  inNetwork(namespace, () => {
    addAddressAndRoute(jail.ip, bridge);
    switchIpv6(walls);
  });
  announceToHost(jail.ip, bridge);
  recordWalls(jail.ip, walls);

  cleanup.move();
  return namespace;
}
