// A jail's link to the bridge. Firejail's own `--net` spends a second on ARP probes, so the namespace is made here.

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

/** Removes the link to the jail at `ip`. The kernel does so too once the jail has ended, but not at once. */
export function disconnect(ip: string): void {
  const isThere = () => readNetSetting(`ipv4/conf/${portName(ip)}/forwarding`) !== undefined;
  try {
    if (isThere()) startIp([`link delete dev ${portName(ip)}`])();
  } catch (error) {
    if (!(error instanceof Failure) || isThere()) throw error;
  }
}

/** Makes a network namespace with the jail's address on the bridge, and `filter` as its firewall. */
export function connect(
  { ip, user }: Jail,
  bridge: Bridge,
  filter: string | undefined,
): Descriptor {
  using cleanup = new DisposableStack();
  const namespace = cleanup.use(newNetwork());
  const port = portName(ip);
  inNetwork(namespace, () => {
    writeNetSetting("ipv6/conf/default/disable_ipv6", "1");
    // The jail's ports are all its own, so a user needs no capability for the low ones.
    if (user !== undefined) writeNetSetting("ipv4/ip_unprivileged_port_start", "0");
    if (filter) {
      startTool(
        [firewallTool(
          { family: "iptables", backEnd: bridge.iptables ?? defaultBackEnd() },
          "restore",
        )],
        filter,
      )();
    }
  });
  disconnect(ip);
  const peer = `peer name eth0 address ${
    hardwareAddress("jail", ip)
  } netns /proc/${Deno.pid}/fd/${namespace.fd}`;
  startIp([
    `link add name ${port} address ${
      hardwareAddress("port", ip)
    } master ${bridge.name} up type veth ${peer}`,
    hairpinCommand(port),
  ])();
  inNetwork(namespace, () =>
    startIp([
      "link set dev lo up",
      `address add ${ip}/${bridge.address.split("/")[1]} dev eth0`,
      "link set dev eth0 up",
      `route add default via ${bridge.gateway}`,
    ])());
  // A client that came too early has left the host waiting for an ARP answer, and it would ask again only after a second.
  startIp([
    `neighbour replace ${ip} lladdr ${hardwareAddress("jail", ip)} nud stale dev ${bridge.name}`,
  ])();
  cleanup.move();
  return namespace;
}
