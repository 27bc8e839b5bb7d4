// What may surprise in a config that is valid.

import { readText } from "../linux/files.ts";
import { parseBlock } from "./address.ts";
import type { Config } from "./config.ts";
import { addressesOf, type Links } from "./links.ts";

/** A row of /proc/net/tcp in the state LISTEN, with its port in hexadecimal. */
const LISTENING_SOCKET = /^ *\d+: \w+:(\w+) \S+ 0A /gm;

function listeningPorts(table: string): number[] {
  const text = readText(`/proc/self/net/${table}`) ?? "";
  return Array.from(text.matchAll(LISTENING_SOCKET), ([, port]) => parseInt(port, 16));
}

function hasAddress({ links }: Links, ip: string): boolean {
  const { address } = parseBlock(ip)!;
  return links.flatMap(addressesOf).some((each) => parseBlock(each)!.address === address);
}

/** The notes on a config, a sentence each. */
export function notesOn({ bridge, jails }: Config, host: Links): string[] {
  const notes: string[] = [];
  if (bridge.public && !hasAddress(host, bridge.public)) {
    notes.push(`${bridge.public} is no address of this host at present`);
  }

  const listening = new Set(["tcp", "tcp6"].flatMap(listeningPorts));
  for (const { name, publish } of jails) {
    for (const { hostPort, protocol } of publish) {
      if (protocol !== "tcp" || !listening.has(hostPort)) continue;
      notes.push(
        `port ${hostPort} now leads to ${name}, ` +
          "and no longer to the program on this host that listens there",
      );
    }
  }
  return notes;
}
