// Our chains among everybody else's. Only lines that name a chain of ours are ever written.

import { basename } from "@std/path/posix";
import { realPath } from "../linux/files.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import type { Rules } from "./plan.ts";

/** The command of a protocol family. */
export type Family = "iptables" | "ip6tables";

/** A firewall's chains and rules as `iptables-save` prints them, each after its table's name. */
export type Saved = string[];

const PREFIX = "FIREDOOR-";
const HOOKS = ["INPUT", "FORWARD", "OUTPUT", "PREROUTING", "POSTROUTING"];

let plainBackEnd: string | undefined;

/** The back end of the plain `iptables` commands: `nft` or `legacy`. */
export function defaultBackEnd(): string {
  const path = requireTool("iptables-restore", "iptables");
  return plainBackEnd ??= /nft|legacy/.exec(basename(realPath(path)))?.[0] ??
    (startTool([path, "--version"])().includes("nf_tables") ? "nft" : "legacy");
}

/** The path of a family's `save` or `restore` for a back end. */
export function firewallTool(family: Family, verb: "save" | "restore", backEnd: string): string {
  const isPlain = backEnd === defaultBackEnd();
  return requireTool(`${family}${isPlain ? "" : `-${backEnd}`}-${verb}`, "iptables");
}

/** Starts to read a firewall. Pass the output to `parseSaved`. */
export function startSave(family: Family, backEnd: string): () => string {
  return startTool([firewallTool(family, "save", backEnd)]);
}

/** Starts to apply a script. Each table changes all at once or not at all. */
export function startRestore(
  family: Family,
  backEnd: string,
  script: string,
  keep?: Parameters<typeof startTool>[2],
): () => string {
  return script
    ? startTool([firewallTool(family, "restore", backEnd), "--noflush", "--wait=30"], script, keep)
    : () => "";
}

/** Parses the output of `iptables-save`. */
export function parseSaved(text: string): Saved {
  let table = "";
  return text.split("\n").flatMap((line) => {
    if (line[0] === "*") table = line.slice(1);
    return line[0] === ":"
      ? [`${table} -N ${line.slice(1).split(" ")[0]}`]
      : line[0] === "-"
      ? [`${table} ${line}`]
      : [];
  });
}

/** The lines that are ours: our chains, their rules, and the jumps to them. */
export function ownLines(saved: Saved): Saved {
  return saved.filter((line) => /^\w+ -[AN] FIREDOOR-|^\w+ -A (\w+) -j FIREDOOR-\1$/.test(line));
}

/** The foreign rules that come before a jump of ours, and may accept the bridge's traffic before we see it. */
export function overridingLines(saved: Saved, bridge: string): Saved {
  const isElsewhere = (line: string, hook: string) =>
    [...line.matchAll(/(?<!!) -([io]) (\S+)/g)].some(([, , name]) =>
      name !== bridge && !(name.endsWith("+") && bridge.startsWith(name.slice(0, -1)))
    ) ||
    (hook !== "OUTPUT" && /state (?:RELATED,)?ESTABLISHED /.test(line));
  return HOOKS.flatMap((hook) => {
    const chain = saved.filter((line) => line.startsWith(`filter -A ${hook} `));
    return chain.slice(0, Math.max(0, chain.indexOf(`filter -A ${hook} -j ${PREFIX}${hook}`)))
      .filter((line) => line.endsWith(" -j ACCEPT") && !isElsewhere(line, hook));
  });
}

/** The script for `iptables-restore --noflush` that leaves exactly `rules` of ours. `moved` jumps go first again. */
export function restoreScript(rules: Rules, saved: Saved, moved: Saved = []): string {
  const own = ownLines(saved);
  // The filter comes first, so that no port is forwarded before the walls stand.
  return ["filter", "nat"].map((table) => {
    const wanted = Object.entries(rules).filter(([key, list]) =>
      key.startsWith(`${table} `) && list.length > 0
    )
      .map(([key, list]) => [key.slice(table.length + 1), list] as const);
    const present = own.filter((line) => line.startsWith(`${table} -N `)).map((line) =>
      line.split(PREFIX)[1]
    );
    const gone = present.filter((name) => !wanted.some(([other]) => other === name));
    const jumps = HOOKS.flatMap((hook) => {
      const jump = `${hook} -j ${PREFIX}${hook}`;
      const count = own.filter((line) => line === `${table} -A ${jump}`).length;
      const isWanted = wanted.some(([name]) => name === hook);
      if (
        isWanted && count === 1 && !moved.some((line) => line.startsWith(`${table} -A ${hook} `))
      ) return [];
      return [...Array<string>(count).fill(`-D ${jump}`), ...isWanted ? [`-I ${jump}`] : []];
    });
    const lines = [
      // Declaring a chain empties it.
      ...[...wanted.map(([name]) => name), ...gone].map((name) => `:${PREFIX}${name} - [0:0]`),
      ...wanted.flatMap(([name, list]) => list.map((rule) => `-A ${PREFIX}${name} ${rule}`)),
      ...jumps,
      ...gone.map((name) => `-X ${PREFIX}${name}`),
    ];
    return lines.length > 0 ? `*${table}\n${lines.join("\n")}\nCOMMIT\n` : "";
  }).join("");
}
