// Address translation: published ports, the host's resolver, and the way out. Above each rule
// stands what it prints for the bridge br0 at 10.10.20.1/24, with a jail at .10.

import type { Bridge, Config, Jail } from "./config.ts";
import type { DnsPath } from "./name_servers.ts";
import type { Chain, Rule } from "./rule.ts";

const LOOPBACK = "127.0.0.0/8";

function publishPorts({ ip, publish }: Jail): Rule[] {
  // -p tcp -m tcp --dport 8443 -j DNAT --to-destination 10.10.20.10:443
  return publish.map(({ hostPort, port, protocol }) => ({
    matches: { port: { protocol, port: hostPort } },
    target: { newDestination: `${ip}:${port}` },
  }));
}

/** Only what is addressed to the host is taken, not what passes through it to the same port. */
function jumpToPorts(bridge: Bridge): Rule {
  // -d 192.0.2.1 -j FIREDOOR-PORTS
  if (bridge.public) return { matches: { destination: bridge.public }, target: "FIREDOOR-PORTS" };

  // -m addrtype --dst-type LOCAL -j FIREDOOR-PORTS
  return { matches: { isToHost: true }, target: "FIREDOOR-PORTS" };
}

function relayDns({ name, gateway }: Bridge, { jailIp, server, port }: DnsPath): Rule {
  // -i br0 -s 10.10.20.10 -d 10.10.20.1 -p udp -m udp --dport 53
  //   -j DNAT --to-destination 127.0.0.53
  return {
    matches: { inInterface: name, source: jailIp, destination: gateway, port },
    target: { newDestination: server },
  };
}

/** systemd-resolved ignores a query that does not come from loopback. */
function poseAsLoopback({ name }: Bridge): Rule {
  // -i br0 -d 127.0.0.0/8 -j SNAT --to-source 127.0.0.1
  return {
    matches: { inInterface: name, destination: LOOPBACK },
    target: { newSource: "127.0.0.1" },
  };
}

function masquerade({ name, network }: Bridge): Rule[] {
  const target = "MASQUERADE";
  return [
    // ! -o br0 -s 10.10.20.0/24 -m addrtype ! --src-type LOCAL ! -d 127.0.0.0/8 -j MASQUERADE
    {
      matches: {
        notOutInterface: name,
        source: network,
        isNotFromHost: true,
        notDestination: LOOPBACK,
      },
      target,
    },
    // The answer has to come back through the host, to be translated back.
    // -o br0 -s 10.10.20.0/24 -m conntrack --ctstate DNAT -j MASQUERADE
    { matches: { outInterface: name, source: network, states: ["DNAT"] }, target },
    // -o br0 -s 127.0.0.0/8 -j MASQUERADE
    { matches: { outInterface: name, source: LOOPBACK }, target },
  ];
}

/** Our chains in IPv4's nat table. */
export function natChains(
  { bridge, jails }: Config,
  { dnsPaths, forwards }: { dnsPaths: readonly DnsPath[]; forwards: boolean },
): Chain[] {
  const ports = jails.flatMap(publishPorts);
  const toPorts = ports.length > 0 ? [jumpToPorts(bridge)] : [];
  const relays = dnsPaths.filter((path) => path.isRelayed).map((path) => relayDns(bridge, path));

  return [
    { table: "nat", name: "PORTS", rules: ports },
    { table: "nat", name: "PREROUTING", rules: [...relays, ...toPorts] },
    { table: "nat", name: "OUTPUT", rules: toPorts },
    { table: "nat", name: "INPUT", rules: relays.length > 0 ? [poseAsLoopback(bridge)] : [] },
    { table: "nat", name: "POSTROUTING", rules: forwards ? masquerade(bridge) : [] },
  ];
}
