// Chains that drop the jails' traffic whatever our rules say. A packet has to pass every table, so
// an accept of ours does not end its way through a native nftables table, or the other back end.

import { Failure } from "../failure.ts";
import { readText } from "../linux/files.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import { FAMILIES, type Family } from "./firewall.ts";
import { needsForwarding, type Network } from "./network.ts";
import { partsOf } from "./plan.ts";

/** Traffic of a bridge that has to pass a hook. */
interface Need {
  hook: "forward" | "input" | "output";
  direction: "i" | "o";
}

/** A chain, as `nft --json list chains` gives it. */
interface NftChain {
  family: string;
  table: string;
  name: string;
  type?: string;
  hook?: string;
  policy?: string;
}

const NFT_FAMILIES: Record<string, readonly Family[]> = {
  ip: ["iptables"],
  ip6: ["ip6tables"],
  inet: FAMILIES,
};
const LEGACY_TABLES = { iptables: "ip_tables_names", ip6tables: "ip6_tables_names" };

/** A chain's last rule, if that has no condition and ends the packet's way. */
const ENDS_IN_DROP = /^\s*(?:counter (?:packets \d+ bytes \d+ )?)?(?:drop|reject)\b.*\s*\}$/m;
const LETS_THROUGH = /\b(?:accept|jump|goto)\b/;

function needsOf(network: Network): Need[] {
  const { jails, dnsPaths } = network;
  const needs: Need[] = [];

  if (needsForwarding(network) || jails.some(({ toJails }) => toJails.length > 0)) {
    needs.push({ hook: "forward", direction: "i" }, { hook: "forward", direction: "o" });
  }
  if (
    jails.some(({ toHost }) => toHost.length > 0) || dnsPaths.some(({ isRelayed }) => isRelayed)
  ) {
    needs.push({ hook: "input", direction: "i" });
  }
  if (jails.some(({ fromHost }) => fromHost.length > 0)) {
    needs.push({ hook: "output", direction: "o" });
  }
  return needs;
}

function needsAt(hook: string | undefined, families: readonly Family[], network: Network): Need[] {
  const all = families.flatMap((family) => partsOf([network], family)).flatMap(needsOf);
  const byDirection = new Map(
    all.filter((need) => need.hook === hook).map((need) => [need.direction, need]),
  );
  return [...byDirection.values()];
}

/** A program's output; undefined if it is missing or fails. This is advice, and stops no change. */
function outputOf(name: string, ...args: string[]): string | undefined {
  try {
    return startTool([requireTool(name), ...args])();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
}

function advice(where: string, bridge: string, commands: readonly string[]): string[] {
  if (commands.length === 0) return [];
  return [
    `${where} drops the traffic of ${bridge}; run this, and add it to that firewall's own file: ` +
    commands.join("; "),
  ];
}

/** Whether a table has a rule that names the bridge, or its subnet, in that direction. */
function provides(table: string, { direction }: Need, { bridge, subnet }: Network): boolean {
  const address = `${direction === "i" ? "saddr" : "daddr"} ${subnet}`;
  const namesBridge = (line: string) =>
    line.includes(`${direction}if`) && line.includes(`"${bridge}"`);
  return table.split("\n").some((line) =>
    LETS_THROUGH.test(line) && (namesBridge(line) || line.includes(address))
  );
}

function dropsInChain(chain: NftChain, network: Network): string[] {
  const { family, table, name, hook, policy } = chain;
  const needs = needsAt(hook, NFT_FAMILIES[family] ?? [], network);
  if (needs.length === 0) return [];

  const text = outputOf("nft", "--terse", "list", "table", family, table) ?? "";
  const chains = text.split(/^\tchain /m);
  const own = chains.find((each) => each.startsWith(`${name} {`)) ?? "";
  if (policy !== "drop" && !ENDS_IN_DROP.test(own)) return [];

  // A rule in the chain of another hook is of no help.
  const reachable = chains.filter((each) => each === own || !each.includes(" hook ")).join("\n");
  const path = `${family} ${table} ${name}`;
  const commands = needs.filter((need) => !provides(reachable, need, network))
    .map(({ direction }) => `nft insert rule ${path} ${direction}ifname ${network.bridge} accept`);
  return advice(`the nftables chain "${path}"`, network.bridge, commands);
}

function dropsInNftables(network: Network, backEnd: string): string[] {
  const listed = JSON.parse(outputOf("nft", "--json", "list", "chains") || "{}").nftables ?? [];
  const chains: NftChain[] = listed.flatMap((item: { chain?: NftChain }) => item.chain ?? []);

  // With the nft back end, these are the chains of iptables, in which our rules come first.
  const isOurs = ({ family, table, name, hook }: NftChain) =>
    backEnd === "nft" && family !== "inet" && table === "filter" && name === hook?.toUpperCase();
  return chains
    .filter((chain) => chain.type === "filter" && !isOurs(chain))
    .flatMap((chain) => dropsInChain(chain, network));
}

function dropsInLegacy(network: Network, family: Family): string[] {
  const tables = readText(`/proc/self/net/${LEGACY_TABLES[family]}`) ?? "";
  if (!tables.includes("filter")) return [];

  const program = `${family}-legacy`;
  const rules = outputOf(program, "--wait=30", "--list-rules") ?? "";
  return ["FORWARD", "INPUT", "OUTPUT"].filter((chain) => rules.includes(`-P ${chain} DROP`))
    .flatMap((chain) => {
      const commands = needsAt(chain.toLowerCase(), [family], network)
        .map(({ direction }) => `${chain} -${direction} ${network.bridge} -j ACCEPT`)
        .filter((rule) => !rules.includes(`-A ${rule}`))
        .map((rule) => `${program} -I ${rule}`);
      return advice(`the chain ${chain} of ${program}`, network.bridge, commands);
    });
}

/** Each chain that is in a network's way, with the rules to add there, in a sentence. */
export function foreignDrops(network: Network, backEnd: string): string[] {
  const inLegacy = backEnd === "legacy"
    ? []
    : FAMILIES.flatMap((family) => dropsInLegacy(network, family));
  return [...dropsInNftables(network, backEnd), ...inLegacy];
}
