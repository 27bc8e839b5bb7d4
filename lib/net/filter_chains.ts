// The walls: what may pass to, from and between the jails. Above each rule stands what it prints
// for the bridge br0 at 10.10.20.1/24, with jails at .10 and .20, and the uplink eth0.

import { portName } from "./address.ts";
import type { Config } from "./config.ts";
import type { DnsPath } from "./name_servers.ts";
import type { Chain, Matches, Rule } from "./rule.ts";

/** What the walls depend on, besides the config. */
export interface FilterOptions {
  /** It may be undefined only if no jail has the internet. */
  uplink: string | undefined;
  dnsPaths: readonly DnsPath[];
  /** The only other interfaces that may forward packets; undefined if all may. */
  routers: readonly string[] | undefined;
}

const KNOWN = ["RELATED", "ESTABLISHED"] as const;

const accept = (matches: Matches): Rule => ({ matches, target: "ACCEPT" });
const reject = (matches: Matches): Rule => ({ matches, target: "REJECT" });
const drop = (matches: Matches): Rule => ({ matches, target: "DROP" });

/** Only a jail with a command has a link of ours, whose name is known. */
function dropForgedSources({ bridge, jails }: Config): Rule[] {
  // -i br0 ! -s 10.10.20.10 -m physdev --physdev-in fd-0a0a140a -j DROP
  return jails
    .filter(({ command }) => command.length > 0)
    .map(({ ip }) => drop({ inInterface: bridge.name, notSource: ip, bridgePort: portName(ip) }));
}

function acceptJailToJail({ bridge, jails }: Config): Rule[] {
  const ipOf = (name: string) => jails.find((jail) => jail.name === name)!.ip;

  // -i br0 -s 10.10.20.10 -d 10.10.20.20 -p tcp -m tcp --dport 5432 -j ACCEPT
  return jails.flatMap(({ ip, reach }) =>
    reach.filter(({ name }) => name !== "host").map((port) =>
      accept({ inInterface: bridge.name, source: ip, destination: ipOf(port.name), port })
    )
  );
}

function acceptJailToHost({ bridge, jails }: Config): Rule[] {
  // -i br0 -s 10.10.20.10 -d 10.10.20.1 -p tcp -m tcp --dport 25 -j ACCEPT
  return jails.flatMap(({ ip, reach }) =>
    reach.filter(({ name }) => name === "host").map((port) =>
      accept({ inInterface: bridge.name, source: ip, destination: bridge.gateway, port })
    )
  );
}

function acceptHostToJail({ bridge, jails }: Config): Rule[] {
  // -o br0 -d 10.10.20.20 -p tcp -m tcp --dport 5432 -j ACCEPT
  return jails.flatMap(({ ip, from_host }) =>
    from_host.map((port) => accept({ outInterface: bridge.name, destination: ip, port }))
  );
}

function acceptDns({ bridge }: Config, paths: readonly DnsPath[]): Rule[] {
  // -i br0 -s 10.10.20.10 -d 127.0.0.53 -p udp -m udp --dport 53 -j ACCEPT
  return paths.map(({ jailIp, server, port }) =>
    accept({ inInterface: bridge.name, source: jailIp, destination: server, port })
  );
}

function acceptInternet({ bridge, jails }: Config, uplink: string | undefined): Rule[] {
  // -i br0 -o eth0 -s 10.10.20.10 -j ACCEPT
  return jails
    .filter(({ internet }) => internet)
    .map(({ ip }) => accept({ inInterface: bridge.name, outInterface: uplink, source: ip }));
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

function forwardRules(config: Config, { uplink, dnsPaths, routers }: FilterOptions): Rule[] {
  const { name: bridge, network } = config.bridge;
  return [
    // -o br0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT
    accept({ outInterface: bridge, states: KNOWN }),
    // -i br0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT
    accept({ inInterface: bridge, states: KNOWN }),

    ...dropForgedSources(config),
    // -i br0 ! -s 10.10.20.0/24 -j DROP
    drop({ inInterface: bridge, notSource: network }),

    // -o br0 -m conntrack --ctstate DNAT -j ACCEPT
    accept({ outInterface: bridge, states: ["DNAT"] }),
    ...acceptJailToJail(config),
    ...acceptDns(config, dnsPaths),

    // A cloud's metadata service hands out the host's credentials.
    // -i br0 -d 169.254.0.0/16 -j REJECT
    reject({ inInterface: bridge, destination: "169.254.0.0/16" }),
    ...acceptInternet(config, uplink),

    // -i br0 -j REJECT
    reject({ inInterface: bridge }),
    // -o br0 -j DROP
    drop({ outInterface: bridge }),
    ...dropOtherForwarding(routers),
  ];
}

function inputRules(config: Config, { dnsPaths }: FilterOptions): Rule[] {
  const bridge = config.bridge.name;
  return [
    // -i br0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT
    accept({ inInterface: bridge, states: KNOWN }),
    ...dropForgedSources(config),
    ...acceptJailToHost(config),
    ...acceptDns(config, dnsPaths),
    // -i br0 -j REJECT
    reject({ inInterface: bridge }),
  ];
}

function outputRules(config: Config): Rule[] {
  const bridge = config.bridge.name;
  return [
    // -o br0 -m conntrack --ctstate RELATED,ESTABLISHED,DNAT -j ACCEPT
    accept({ outInterface: bridge, states: [...KNOWN, "DNAT"] }),
    ...acceptHostToJail(config),
    // -o br0 -j REJECT
    reject({ outInterface: bridge }),
  ];
}

/** Our chains in IPv4's filter table. */
export function filterChains(config: Config, options: FilterOptions): Chain[] {
  return [
    { table: "filter", name: "FORWARD", rules: forwardRules(config, options) },
    { table: "filter", name: "INPUT", rules: inputRules(config, options) },
    { table: "filter", name: "OUTPUT", rules: outputRules(config) },
  ];
}

/** Our chains in IPv6's filter table. A jail has no IPv6. */
export function ipv6Chains(bridge: string): Chain[] {
  // -i br0 -j DROP
  const fromJails = drop({ inInterface: bridge });
  // -o br0 -j DROP
  const toJails = drop({ outInterface: bridge });

  return [
    { table: "filter", name: "FORWARD", rules: [fromJails, toJails] },
    { table: "filter", name: "INPUT", rules: [fromJails] },
  ];
}
