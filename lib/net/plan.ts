// The network that a config asks for. Nothing here looks at the machine.

import { Failure } from "../failure.ts";
import { portName } from "./address.ts";
import type { Bridge, Config, Jail } from "./config.ts";
import type { Port } from "./keys.ts";

/** Rules by `TABLE BUILT-IN_CHAIN`. Each list goes into a chain of ours, to which that built-in chain jumps first. */
export type Rules = Record<string, string[]>;

/** All that `up` makes. It is kept in the state, so that a failed change can be taken back. */
export interface Plan {
  bridge: string;
  address: string;
  backEnd: string;
  /** Whether the host has to forward packets. */
  forwards: boolean;
  rules: Rules;
  rules6: Rules;
}

/** What a plan depends on, of the host. */
export interface Surroundings {
  defaultUplink: string | undefined;
  /** The IPv4 name servers of its resolv.conf. */
  resolvers: string[];
  backEnd: string;
  /** The interfaces that forwarded packets before firedoor came; undefined if all did. */
  routers: string[] | undefined;
}

/** A jail's name servers. The bridge's address stands for a resolver that listens on the host's loopback. */
export function nameServers(
  { dns, internet }: Jail,
  { gateway }: Bridge,
  resolvers: readonly string[],
): string[] {
  if (dns.length > 0 || !internet) return dns;
  // Without a name server in resolv.conf, the host itself asks loopback.
  if (resolvers.length === 0) return [gateway];
  return [...new Set(resolvers.map((ip) => ip.startsWith("127.") ? gateway : ip))].slice(0, 3);
}

const to = ({ protocol, port }: Port) => `-p ${protocol} -m ${protocol} --dport ${port}`;
const DNS: Port[] = [{ protocol: "udp", port: 53 }, { protocol: "tcp", port: 53 }];
const KNOWN = "-m conntrack --ctstate RELATED,ESTABLISHED";
const TRANSLATED = "-m conntrack --ctstate DNAT";

/** Plans a config's network. */
export function planNetwork({ bridge, jails, file }: Config, host: Surroundings): Plan {
  const { name: br, gateway, network } = bridge;
  const uplink = bridge.uplink ?? host.defaultUplink;
  const online = jails.filter(({ internet }) => internet);
  if (online.length > 0 && !uplink) {
    throw new Failure(
      `cannot give ${
        online[0].name
      } the internet: this host has no default route; set uplink in ${file}`,
    );
  }
  const ipOf = (name: string) => jails.find((jail) => jail.name === name)!.ip;
  const reach = (toHost: boolean) =>
    jails.flatMap(({ ip, reach }) =>
      reach.filter(({ name }) => (name === "host") === toHost)
        .map((port) =>
          `-i ${br} -s ${ip} -d ${toHost ? gateway : ipOf(port.name)} ${to(port)} -j ACCEPT`
        )
    );

  const resolver = host.resolvers.find((ip) => ip.startsWith("127.")) ?? host.resolvers[0] ??
    "127.0.0.1";
  const queries = jails.flatMap((jail) =>
    nameServers(jail, bridge, host.resolvers).flatMap((server) =>
      DNS.map((port) => ({
        from: `-i ${br} -s ${jail.ip}`,
        server,
        real: server === gateway ? resolver : server,
        port: to(port),
      }))
    )
  );
  const dns = queries.map(({ from, real, port }) => `${from} -d ${real} ${port} -j ACCEPT`);
  const relayed = queries.filter(({ server }) => server === gateway);

  // -p tcp --dport 8443 -j DNAT --to-destination 10.10.20.10:443
  const ports = jails.flatMap(({ ip, publish }) =>
    publish.map(({ hostPort, port, protocol }) =>
      `${to({ protocol, port: hostPort })} -j DNAT --to-destination ${ip}:${port}`
    )
  );
  // Only what is addressed to the host is taken, and not what passes through it to the same port.
  const published = ports.length > 0
    ? [
      `${bridge.public ? `-d ${bridge.public}` : "-m addrtype --dst-type LOCAL"} -j FIREDOOR-PORTS`,
    ]
    : [];
  const spoofed = jails.filter(({ command }) => command.length > 0)
    .map(({ ip }) => `-i ${br} ! -s ${ip} -m physdev --physdev-in ${portName(ip)} -j DROP`);
  const forwards = ports.length + online.length + queries.length > 0;
  // Forwarding that is on for our sake serves nobody else. Other bridges' own traffic is no forwarding.
  const guard = forwards && host.routers
    ? [
      ...host.routers.map((name) => `-i ${name} -j RETURN`),
      "-m physdev --physdev-is-bridged -j RETURN",
      "-j DROP",
    ]
    : [];
  return {
    bridge: br,
    address: bridge.address,
    backEnd: bridge.iptables ?? host.backEnd,
    forwards,
    rules: {
      "filter FORWARD": [
        `-o ${br} ${KNOWN} -j ACCEPT`,
        `-i ${br} ${KNOWN} -j ACCEPT`,
        ...spoofed,
        `-i ${br} ! -s ${network} -j DROP`,
        `-o ${br} ${TRANSLATED} -j ACCEPT`,
        ...reach(false),
        ...dns,
        // A cloud's metadata service hands out the host's credentials.
        `-i ${br} -d 169.254.0.0/16 -j REJECT`,
        ...online.map(({ ip }) => `-i ${br} -o ${uplink} -s ${ip} -j ACCEPT`),
        `-i ${br} -j REJECT`,
        `-o ${br} -j DROP`,
        ...guard,
      ],
      "filter INPUT": [
        `-i ${br} ${KNOWN} -j ACCEPT`,
        ...spoofed,
        ...reach(true),
        ...dns,
        `-i ${br} -j REJECT`,
      ],
      "filter OUTPUT": [
        `-o ${br} -m conntrack --ctstate RELATED,ESTABLISHED,DNAT -j ACCEPT`,
        ...jails.flatMap(({ ip, from_host }) =>
          from_host.map((port) => `-o ${br} -d ${ip} ${to(port)} -j ACCEPT`)
        ),
        `-o ${br} -j REJECT`,
      ],
      "nat PORTS": ports,
      "nat PREROUTING": [
        ...relayed.map(({ from, real, port }) =>
          `${from} -d ${gateway} ${port} -j DNAT --to-destination ${real}`
        ),
        ...published,
      ],
      "nat OUTPUT": published,
      // systemd-resolved ignores a query that does not come from loopback.
      "nat INPUT": relayed.length > 0
        ? [`-i ${br} -d 127.0.0.0/8 -j SNAT --to-source 127.0.0.1`]
        : [],
      "nat POSTROUTING": forwards
        ? [
          `! -o ${br} -s ${network} -m addrtype ! --src-type LOCAL ! -d 127.0.0.0/8 -j MASQUERADE`,
          // The answer has to come back through the host, to be translated back.
          `-o ${br} -s ${network} ${TRANSLATED} -j MASQUERADE`,
          `-o ${br} -s 127.0.0.0/8 -j MASQUERADE`,
        ]
        : [],
    },
    rules6: {
      "filter FORWARD": [`-i ${br} -j DROP`, `-o ${br} -j DROP`],
      "filter INPUT": [`-i ${br} -j DROP`],
    },
  };
}
