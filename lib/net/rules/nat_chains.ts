// Address translation: published ports, the host's resolver, and the way out. Above each rule
// stands what it prints for the bridge br0 at 10.10.20.1/24, with a jail at .10.

import { isLoopback, LOOPBACK } from "../address.ts";
import { isIpv6 } from "../address6.ts";
import { isEveryAddress, type Network, publicPorts, type PublishedAt } from "../network.ts";
import { atHost } from "../ports.ts";
import type { Chain, Matches, Rule } from "./rule.ts";

/** The kernel forwards nothing that was sent to these, so a client must be refused as before. */
const UNFORWARDED_6 = ["::1", "fe80::/10"];

/** What a packet to a published port is like. What only passes through the host does not match. */
export function sentTo(published: PublishedAt): Matches {
  const port = atHost(published);
  const { address } = published;
  return isEveryAddress(address) ? { port, isToHost: true } : { destination: address, port };
}

function newDestination(ip: string, { port, last, hostPort }: PublishedAt): string {
  const address = isIpv6(ip) ? `[${ip}]` : ip;
  if (last === undefined) return `${address}:${port}`;
  return hostPort === port ? ip : `${address}:${port}-${last}/${hostPort}`;
}

function forwardPort(ip: string, published: PublishedAt): Rule {
  // -p tcp -m tcp --dport 8443 -m addrtype --dst-type LOCAL
  //   -j DNAT --to-destination 10.10.20.10:443
  return { matches: sentTo(published), target: { newDestination: newDestination(ip, published) } };
}

function forwardPublicPorts({ subnet, jails }: Network): Rule[] {
  const ports = jails.flatMap((jail) =>
    publicPorts(jail).map((each) => forwardPort(jail.ip, each))
  );
  if (ports.length === 0 || !isIpv6(subnet)) return ports;

  // -d ::1 -j RETURN
  const skips = UNFORWARDED_6.map((destination): Rule => ({
    matches: { destination },
    target: "RETURN",
  }));
  return [...skips, ...ports];
}

/** These are for OUTPUT alone. A neighbour can send a packet to 127.0.0.1 too. */
function forwardLoopbackPorts({ jails }: Network): Rule[] {
  return jails.flatMap(({ ip, publish }) =>
    publish.filter(({ address }) => isLoopback(address)).map((each) => forwardPort(ip, each))
  );
}

function relayDns({ bridge, gateway, dnsPaths }: Network): Rule[] {
  // -i br0 -s 10.10.20.10 -d 10.10.20.1 -p udp -m udp --dport 53
  //   -j DNAT --to-destination 127.0.0.53
  return dnsPaths.filter(({ isRelayed }) => isRelayed).map(({ jailIp, server, port }) => ({
    matches: { inInterface: bridge, source: jailIp, destination: gateway, port },
    target: { newDestination: server },
  }));
}

/** systemd-resolved ignores a query that does not come from loopback. */
function poseAsLoopback({ bridge, dnsPaths }: Network): Rule[] {
  if (!dnsPaths.some(({ isRelayed }) => isRelayed)) return [];

  // -i br0 -d 127.0.0.0/8 -j SNAT --to-source 127.0.0.1
  const matches = { inInterface: bridge, destination: LOOPBACK };
  return [{ matches, target: { newSource: "127.0.0.1" } }];
}

function masquerade({ bridge, subnet }: Network): Rule[] {
  // ! -o br0 -s 10.10.20.0/24 -m addrtype ! --src-type LOCAL -j MASQUERADE
  const outward: Matches = { notOutInterface: bridge, source: subnet, isNotFromHost: true };
  // The answer has to come back through the host, to be translated back.
  // -o br0 -s 10.10.20.0/24 -m conntrack --ctstate DNAT -j MASQUERADE
  const turningBack: Matches = { outInterface: bridge, source: subnet, states: ["DNAT"] };
  // -o br0 -s 127.0.0.0/8 -j MASQUERADE
  const fromLoopback: Matches = { outInterface: bridge, source: LOOPBACK };

  const all = isIpv6(subnet)
    ? [outward, turningBack]
    : [{ ...outward, notDestination: LOOPBACK }, turningBack, fromLoopback];
  return all.map((matches) => ({ matches, target: "MASQUERADE" }));
}

/** Our chains in one family's nat table. */
export function natChains(networks: readonly Network[]): Chain[] {
  const ports = networks.flatMap(forwardPublicPorts);
  const toPorts: Rule[] = ports.length > 0 ? [{ matches: {}, target: { jump: "PORTS" } }] : [];

  return [
    { table: "nat", name: "PORTS", rules: ports },
    { table: "nat", name: "PREROUTING", rules: [...networks.flatMap(relayDns), ...toPorts] },
    {
      table: "nat",
      name: "OUTPUT",
      rules: [...networks.flatMap(forwardLoopbackPorts), ...toPorts],
    },
    { table: "nat", name: "INPUT", rules: networks.flatMap(poseAsLoopback) },
    { table: "nat", name: "POSTROUTING", rules: networks.flatMap(masquerade) },
  ];
}
