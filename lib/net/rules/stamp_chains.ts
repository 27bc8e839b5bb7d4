// The stamp that the routing guard (../guard.ts) asks for. It goes on what a jail sends, on what is
// sent to a published port, and on the rest of those connections. No other packet's mark changes.
// The connection has it too, since VPNs and others overwrite a packet's mark with that one.

import { type Network, publicPorts } from "../network.ts";
import { sentTo } from "./nat_chains.ts";
import type { Chain, Matches, Rule } from "./rule.ts";

const stampConnection = (matches: Matches): Rule => ({ matches, target: "stamp connection" });

/** Our chains in one family's mangle table. */
export function stampChains(networks: readonly Network[]): Chain[] {
  if (networks.length === 0) return [];

  // -p tcp -m tcp --dport 8443 -m addrtype --dst-type LOCAL -j CONNMARK --or-mark STAMP
  const ports = networks.flatMap(({ jails }) => jails.flatMap(publicPorts))
    .map((published) => stampConnection(sentTo(published)));
  // With DNAT, a connection that is older than these rules gets its stamp too.
  // -m connmark --mark 0/STAMP -m conntrack --ctstate NEW,DNAT -j FIREDOOR-PORTS
  const toPorts: Rule = {
    matches: { isStamped: false, states: ["NEW", "DNAT"] },
    target: { jump: "PORTS" },
  };

  const rules: Rule[] = [
    // -i br0 -j CONNMARK --or-mark STAMP
    ...networks.map(({ bridge }) => stampConnection({ inInterface: bridge })),
    ...ports.length > 0 ? [toPorts] : [],
    // -m connmark --mark STAMP/STAMP -j MARK --or-mark STAMP
    { matches: { isStamped: true }, target: "stamp packet" },
  ];
  return [
    { table: "mangle", name: "PORTS", rules: ports },
    { table: "mangle", name: "PREROUTING", rules },
  ];
}
