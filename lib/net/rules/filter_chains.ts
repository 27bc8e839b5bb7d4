// The host's walls: what may pass to, from and between the jails. Above each rule stands what it
// prints for the bridge br0 at 10.10.20.1/24, with jails at .10 and .20, and the uplink eth0.

import { LINK_LOCAL } from "../address.ts";
import { isIpv6 } from "../address6.ts";
import type { Network } from "../network.ts";
import { type Chain, KNOWN, type Matches, NEIGHBOUR_DISCOVERY, type Rule, toward } from "./rule.ts";

/** What the walls of one family depend on, besides its networks. */
export interface FilterOptions {
  /** The bridges on which no jail has this family. */
  closedBridges: readonly string[];
  /** The addresses of jails that publish a port and do not run. */
  absent: readonly string[];
  /** The only other interfaces that may forward packets; undefined if all may. */
  routers: readonly string[] | undefined;
}

const accept = (matches: Matches): Rule => ({ matches, target: "ACCEPT" });
const reject = (matches: Matches): Rule => ({ matches, target: "REJECT" });
const drop = (matches: Matches): Rule => ({ matches, target: "DROP" });

/** Nothing answers ARP for such a jail, so its clients would wait. */
function refuseAbsent(ip: string): Rule[] {
  const published: Matches = { destination: ip, states: ["DNAT"] };
  return [
    // -d 10.10.20.10 -m conntrack --ctstate DNAT -p tcp -j REJECT --reject-with tcp-reset
    { matches: { ...published, isTcp: true }, target: "reset" },
    // -d 10.10.20.10 -m conntrack --ctstate DNAT -j REJECT
    reject(published),
  ];
}

function acceptKnown({ bridge }: Network): Rule[] {
  return [
    // -o br0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT
    accept({ outInterface: bridge, states: KNOWN }),
    // -i br0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT
    accept({ inInterface: bridge, states: KNOWN }),
  ];
}

/** Only a jail with a command has a link of ours, whose name is known. */
function dropForgedSources({ bridge, subnet, jails }: Network): Rule[] {
  // -i br0 ! -s 10.10.20.10 -m physdev --physdev-in fd-0a0a140a -j DROP
  const ofEachJail = jails
    .filter(({ hasCommand }) => hasCommand)
    .map(({ ip, link }) => drop({ inInterface: bridge, notSource: ip, bridgePort: link }));

  // -i br0 ! -s 10.10.20.0/24 -j DROP
  return [...ofEachJail, drop({ inInterface: bridge, notSource: subnet })];
}

function acceptReach({ bridge, jails }: Network, kind: "toJails" | "toHost" | "toOutside"): Rule[] {
  // -i br0 -s 10.10.20.10 -d 10.10.20.20 -p tcp -m tcp --dport 5432 -j ACCEPT
  return jails.flatMap((jail) =>
    jail[kind].map((each) => accept({ inInterface: bridge, source: jail.ip, ...toward(each) }))
  );
}

function acceptDns({ bridge, dnsPaths }: Network): Rule[] {
  // -i br0 -s 10.10.20.10 -d 127.0.0.53 -p udp -m udp --dport 53 -j ACCEPT
  return dnsPaths.map(({ jailIp, server, port }) =>
    accept({ inInterface: bridge, source: jailIp, destination: server, port })
  );
}

function acceptInward(network: Network): Rule[] {
  return [
    // -o br0 -m conntrack --ctstate DNAT -j ACCEPT
    accept({ outInterface: network.bridge, states: ["DNAT"] }),
    ...acceptReach(network, "toJails"),
    ...acceptDns(network),
  ];
}

function closeInward({ bridge }: Network): Rule[] {
  return [
    // -i br0 -o br0 -j REJECT
    reject({ inInterface: bridge, outInterface: bridge }),
    // -o br0 -j DROP
    drop({ outInterface: bridge }),
  ];
}

function outwardRules(network: Network): Rule[] {
  const { bridge, subnet, uplink, jails } = network;
  const online = jails.filter(({ internet }) => internet);
  return [
    // -i br0 -d 169.254.0.0/16 -j REJECT
    ...isIpv6(subnet) ? [] : [reject({ inInterface: bridge, destination: LINK_LOCAL })],
    ...acceptReach(network, "toOutside"),
    // -i br0 -o eth0 -s 10.10.20.10 -j ACCEPT
    ...online.map(({ ip }) => accept({ inInterface: bridge, outInterface: uplink, source: ip })),
    // -i br0 -j REJECT
    reject({ inInterface: bridge }),
  ];
}

/** Forwarding that is on for our sake serves nobody else. */
function dropOtherForwarding(routers: readonly string[] | undefined): Rule[] {
  if (!routers) return [];
  return [
    // -i eth1 -j RETURN
    ...routers.map((name): Rule => ({ matches: { inInterface: name }, target: "RETURN" })),
    // Other bridges' own traffic is no forwarding.
    // -m physdev --physdev-is-bridged -j RETURN
    { matches: { isBridged: true }, target: "RETURN" },
    // -j DROP
    drop({}),
  ];
}

function acceptNeighbours({ subnet }: Network, link: Matches): Rule[] {
  // -i br0 -p ipv6-icmp -m icmp6 --icmpv6-type neighbour-solicitation -j ACCEPT
  return isIpv6(subnet) ? NEIGHBOUR_DISCOVERY.map((each) => accept({ ...link, ...each })) : [];
}

function inputRules(network: Network): Rule[] {
  const inInterface = network.bridge;
  return [
    // -i br0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT
    accept({ inInterface, states: KNOWN }),
    ...acceptNeighbours(network, { inInterface }),
    ...dropForgedSources(network),
    ...acceptReach(network, "toHost"),
    ...acceptDns(network),
    // -i br0 -j REJECT
    reject({ inInterface }),
  ];
}

function outputRules(network: Network): Rule[] {
  const outInterface = network.bridge;
  // The jail's own rules cannot tell the host at a published port from the host at the jail's.
  // -o br0 -d 10.10.20.20 -p tcp -m tcp --dport 5432 -j ACCEPT
  const toJails = network.jails.flatMap(({ ip, fromHost, publish }) =>
    [...fromHost, ...publish].map((port) => accept({ outInterface, destination: ip, port }))
  );

  return [
    // -o br0 -m conntrack --ctstate RELATED,ESTABLISHED,DNAT -j ACCEPT
    accept({ outInterface, states: [...KNOWN, "DNAT"] }),
    ...acceptNeighbours(network, { outInterface }),
    ...toJails,
    // -o br0 -j REJECT
    reject({ outInterface }),
  ];
}

/** Our chains in one family's filter table. */
export function filterChains(networks: readonly Network[], options: FilterOptions): Chain[] {
  const refusals = options.absent.flatMap(refuseAbsent);
  // -i br0 -j DROP
  const fromClosed = options.closedBridges.map((inInterface) => drop({ inInterface }));
  // -o br0 -j DROP
  const toClosed = options.closedBridges.map((outInterface) => drop({ outInterface }));

  // Each stage covers all bridges before the next begins, so their order does not matter.
  const stages = [acceptKnown, dropForgedSources, acceptInward, closeInward, outwardRules];
  const forward = [
    ...fromClosed,
    ...toClosed,
    ...refusals,
    ...stages.flatMap((stage) => networks.flatMap(stage)),
    ...dropOtherForwarding(options.routers),
  ];

  return [
    { table: "filter", name: "FORWARD", rules: forward },
    { table: "filter", name: "INPUT", rules: [...fromClosed, ...networks.flatMap(inputRules)] },
    { table: "filter", name: "OUTPUT", rules: [...refusals, ...networks.flatMap(outputRules)] },
  ];
}
