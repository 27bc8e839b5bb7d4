// The walls once more, inside a jail's own namespace, which no flush on the host touches. These
// rules only refuse. What they let pass goes on to the jail's own `netfilter` rules, if it has any.
//
// A jail sees no interface of the host's. So where the host's rules say "to the host" or "behind the
// uplink", these go by the host's addresses and routes as they were at the last change.

import { LINK_LOCAL } from "../address.ts";
import { isIpv6 } from "../address6.ts";
import type { HostRoutes } from "../host_routes.ts";
import { isEveryAddress, type Member, type Network, publicPorts } from "../network.ts";
import { atHost } from "../ports.ts";
import { type Chain, KNOWN, type Matches, NEIGHBOUR_DISCOVERY, type Rule, toward } from "./rule.ts";

/** A jail in its place, in one family. */
export interface Place {
  jail: Member;
  network: Network;
  /** Those of all configs. */
  networks: readonly Network[];
  host: HostRoutes;
}

/** Link-local, multicast and broadcast. */
const NEARBY_4 = [LINK_LOCAL, "224.0.0.0/3"];
const NEARBY_6 = ["fe80::/10", "ff00::/8"];

const pass = (matches: Matches): Rule => ({ matches, target: "RETURN" });
const reject = (matches: Matches): Rule => ({ matches, target: "REJECT" });

/** Connections that are older than these rules are not known, and so pass as continued. */
function passUnderWay(loopback: Matches): Rule[] {
  return [pass({ continuesTcp: true }), pass(loopback), pass({ states: KNOWN })];
}

function passNeighbours({ subnet }: Network): Rule[] {
  return isIpv6(subnet) ? NEIGHBOUR_DISCOVERY.map(pass) : [];
}

function inputRules({ jail, network }: Place): Rule[] {
  const { gateway, subnet, jails, dnsPaths } = network;
  const fromJails = jails.flatMap(({ ip, toJails }) =>
    toJails.filter(({ address }) => address === jail.ip)
      .map((each) => pass({ source: ip, ...toward(each) }))
  );
  const queries = dnsPaths.filter(({ server }) => server === jail.ip)
    .map(({ jailIp, isRelayed, port }) => pass({ source: isRelayed ? gateway : jailIp, port }));
  // What another jail sends to a published port comes from the gateway too.
  const fromHost = [...jail.fromHost, ...jail.publish].map((port) =>
    pass({ source: gateway, port })
  );

  return [
    ...passUnderWay({ inInterface: "lo" }),
    ...passNeighbours(network),
    ...fromJails,
    ...queries,
    ...fromHost,
    reject({ source: subnet }),
    ...publicPorts(jail).map((port) => pass({ port })),
    reject({}),
  ];
}

function toNameServers({ jail, network }: Place): Rule[] {
  return network.dnsPaths.filter(({ jailIp }) => jailIp === jail.ip)
    .map(({ server, isRelayed, port }) =>
      pass({ destination: isRelayed ? network.gateway : server, port })
    );
}

/** The longest route comes first, and decides, as it does on the host. */
function toInternet({ jail, network, host }: Place): Rule[] {
  if (!jail.internet) return [];

  const byRoute = host.routes.map(({ block, device }) =>
    device === network.uplink ? pass({ destination: block }) : reject({ destination: block })
  );
  return [...byRoute, pass({})];
}

function outputRules(place: Place): Rule[] {
  const { jail, network, networks, host } = place;
  const published = networks.flatMap(({ jails }) => jails.flatMap(publicPorts));
  const toOneAddress = published.filter(({ address }) => !isEveryAddress(address))
    .map((each) => pass({ destination: each.address, port: atHost(each) }));

  const hostAddresses = [...networks.map(({ gateway }) => gateway), ...host.addresses];
  const closed = [
    ...networks.map(({ subnet }) => subnet),
    ...isIpv6(network.subnet) ? NEARBY_6 : NEARBY_4,
    ...host.broadcasts,
  ];

  return [
    ...passUnderWay({ outInterface: "lo" }),
    ...passNeighbours(network),
    ...[...jail.toJails, ...jail.toHost].map((each) => pass(toward(each))),
    ...toNameServers(place),
    ...toOneAddress,
    ...hostAddresses.map((destination): Rule => ({
      matches: { destination },
      target: { goTo: "TO-HOST" },
    })),
    ...closed.map((destination) => reject({ destination })),
    ...jail.toOutside.map((each) => pass(toward(each))),
    ...toInternet(place),
    reject({}),
  ];
}

function toHostRules({ networks }: Place): Rule[] {
  const published = networks.flatMap(({ jails }) => jails.flatMap(publicPorts));
  const onEveryAddress = published.filter(({ address }) => isEveryAddress(address));
  return [...onEveryAddress.map((each) => pass({ port: atHost(each) })), reject({})];
}

/** Our chains in a jail's filter table. Without a place, it opens and takes no connection. */
export function jailChains(place: Place | undefined): Chain[] {
  if (!place) {
    return [
      {
        table: "filter",
        name: "INPUT",
        rules: [...passUnderWay({ inInterface: "lo" }), reject({})],
      },
      {
        table: "filter",
        name: "OUTPUT",
        rules: [...passUnderWay({ outInterface: "lo" }), reject({})],
      },
    ];
  }

  return [
    { table: "filter", name: "INPUT", rules: inputRules(place) },
    { table: "filter", name: "OUTPUT", rules: outputRules(place) },
    { table: "filter", name: "TO-HOST", rules: toHostRules(place) },
  ];
}
