// The programs of iptables, and our chains among everybody else's in what they print.

import { basename } from "@std/path/posix";
import type { Descriptor } from "../linux/descriptor.ts";
import { realPath } from "../linux/files.ts";
import { requireTool, startTool } from "../linux/tool.ts";

/** The command of a protocol family. */
export type Family = "iptables" | "ip6tables";

/** One value for IPv4, and one for IPv6. */
export type ByFamily<T> = Record<Family, T>;

/** Both families. */
export const FAMILIES: readonly Family[] = ["iptables", "ip6tables"];

/** Makes a value for each family. */
export function byFamily<T>(make: (family: Family) => T): ByFamily<T> {
  return { iptables: make("iptables"), ip6tables: make("ip6tables") };
}

/** One set of tables. A host may have rules in both back ends, and a packet has to pass both. */
export interface Firewall {
  family: Family;
  /** `nft` or `legacy`. */
  backEnd: string;
}

/** A firewall's chains and rules as `iptables-save` prints them, each after its table's name. */
export type Saved = string[];

/** How the names of our chains start. */
export const PREFIX = "FIREDOOR-";

/** The built-in chains. */
export const HOOKS = ["INPUT", "FORWARD", "OUTPUT", "PREROUTING", "POSTROUTING"];

const BACK_END_NAME = /nft|legacy/;
const OWN_CHAIN_OR_RULE = /^\w+ -[AN] FIREDOOR-/;
const OWN_JUMP = /^\w+ -A (\w+) -j FIREDOOR-\1$/;
/** `-i NAME` or `-o NAME`, unless it is negated. */
const INTERFACE_MATCH = /(?<!!) -[io] (\S+)/g;
const KNOWN_CONNECTIONS_ONLY = /state (?:RELATED,)?ESTABLISHED /;

/** By the real path of `iptables-restore`, which changes when the host switches back ends. */
const plainBackEnds = new Map<string, string>();

function backEndOf(program: string): string {
  const named = BACK_END_NAME.exec(basename(realPath(program)));
  if (named) return named[0];

  const version = startTool([program, "--version"])();
  return version.includes("nf_tables") ? "nft" : "legacy";
}

/** The back end of the plain `iptables` commands: `nft` or `legacy`. */
export function defaultBackEnd(): string {
  const program = requireTool("iptables-restore", "iptables");
  const path = realPath(program);
  const backEnd = plainBackEnds.get(path) ?? backEndOf(program);
  plainBackEnds.set(path, backEnd);
  return backEnd;
}

/** The path of a firewall's `save` or `restore`. */
export function firewallTool({ family, backEnd }: Firewall, verb: "save" | "restore"): string {
  const stem = backEnd === defaultBackEnd() ? family : `${family}-${backEnd}`;
  return requireTool(`${stem}-${verb}`, "iptables");
}

/** Starts to read a firewall. Pass the output to `parseSaved`. */
export function startSave(firewall: Firewall): () => string {
  return startTool([firewallTool(firewall, "save")]);
}

/** Starts to apply a script. Each table changes all at once or not at all. */
export function startRestore(
  firewall: Firewall,
  script: string,
  { keep }: { keep: Descriptor[] },
): () => string {
  return startTool([firewallTool(firewall, "restore"), "--noflush", "--wait=30"], script, keep);
}

/** Parses the output of `iptables-save`. */
export function parseSaved(text: string): Saved {
  const saved: Saved = [];
  let table: string = "";
  for (const line of text.split("\n")) {
    if (line.startsWith("*")) table = line.slice(1);
    else if (line.startsWith(":")) saved.push(`${table} -N ${line.slice(1).split(" ")[0]}`);
    else if (line.startsWith("-")) saved.push(`${table} ${line}`);
  }
  return saved;
}

/** The lines that are ours: our chains, their rules, and the jumps to them. */
export function ownLines(saved: Saved): Saved {
  return saved.filter((line) => OWN_CHAIN_OR_RULE.test(line) || OWN_JUMP.test(line));
}

function isForOtherInterface(line: string, bridge: string): boolean {
  // A name that ends in "+" stands for all that start with the rest.
  const coversBridge = (name: string) =>
    name === bridge || (name.endsWith("+") && bridge.startsWith(name.slice(0, -1)));
  return [...line.matchAll(INTERFACE_MATCH)].some(([, name]) => !coversBridge(name));
}

function linesBeforeOurJump(saved: Saved, hook: string): Saved {
  const chain = saved.filter((line) => line.startsWith(`filter -A ${hook} `));
  const jump = `filter -A ${hook} -j ${PREFIX}${hook}`;
  return chain.includes(jump) ? chain.slice(0, chain.indexOf(jump)) : [];
}

/** The foreign rules that come before a jump of ours, and may accept a bridge's traffic first. */
export function overridingLines(saved: Saved, bridges: readonly string[]): Saved {
  return HOOKS.flatMap((hook) =>
    linesBeforeOurJump(saved, hook).filter((line) => {
      if (!line.endsWith(" -j ACCEPT")) return false;
      const isForKnownConnections = hook !== "OUTPUT" && KNOWN_CONNECTIONS_ONLY.test(line);
      const isForOthers = bridges.every((bridge) => isForOtherInterface(line, bridge));
      return !isForOthers && !isForKnownConnections;
    })
  );
}
