// A jail's link to the bridge. Firejail's own `--net` spends a second on ARP probes, so the
// namespace is made here.

import type { Descriptor } from "../linux/descriptor.ts";
import { inNetwork, newNetwork } from "../linux/network_namespace.ts";
import { readNetSetting, writeNetSetting } from "../linux/sysctl.ts";
import { startTool } from "../linux/tool.ts";
import { Failure } from "../failure.ts";
import { hardwareAddress, portName } from "../net/address.ts";
import type { Bridge, Jail } from "../net/config.ts";
import { defaultBackEnd, firewallTool } from "../net/firewall.ts";
import { hairpinCommand } from "../net/bridge.ts";
import { startIp } from "../net/links.ts";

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
}

/** Runs in the jail's namespace, before that has a link. */
function prepareNamespace({ user }: Jail, bridge: Bridge, filter: string | undefined): void {
  writeNetSetting("ipv6/conf/default/disable_ipv6", "1");
  // The jail's ports are all its own, so a user needs no capability for the low ones.
  if (user !== undefined) writeNetSetting("ipv4/ip_unprivileged_port_start", "0");

  if (filter) {
    const backEnd = bridge.iptables ?? defaultBackEnd();
    startTool([firewallTool({ family: "iptables", backEnd }, "restore")], filter)();
  }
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
 * Makes a network namespace with the jail's address on the bridge, and `filter` as its firewall.
 */
export function connect(jail: Jail, bridge: Bridge, filter: string | undefined): Descriptor {
  using cleanup = new DisposableStack();
  const namespace = cleanup.use(newNetwork());
  inNetwork(namespace, () => prepareNamespace(jail, bridge, filter));

  disconnect(jail.ip);
  addLink(jail.ip, bridge, namespace);
  inNetwork(namespace, () => addAddressAndRoute(jail.ip, bridge));
  announceToHost(jail.ip, bridge);

  cleanup.move();
  return namespace;
}
