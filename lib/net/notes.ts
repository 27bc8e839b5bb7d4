// What may surprise in a config that is valid.

import { readText } from "../linux/files.ts";
import type { Links } from "./links.ts";
import { isEveryAddress, type Network, publicPorts } from "./network.ts";
import { atHost } from "./ports.ts";

/** A row of /proc/net/tcp in the state LISTEN, with its port in hexadecimal. */
const LISTENING_SOCKET = /^ *\d+: \w+:(\w+) \S+ 0A /gm;

function listeningPorts(table: string): number[] {
  const text = readText(`/proc/self/net/${table}`) ?? "";
  return Array.from(text.matchAll(LISTENING_SOCKET), ([, port]) => parseInt(port, 16));
}

function hasAddress({ links }: Links, ip: string): boolean {
  return links.some(({ addr_info }) => addr_info.some(({ local }) => local === ip));
}

function missingAddresses({ jails }: Network, host: Links): string[] {
  const named = jails.flatMap(publicPorts).map(({ address }) => address);
  return [...new Set(named)]
    .filter((address) => !isEveryAddress(address) && !hasAddress(host, address))
    .map((address) => `${address} is no address of this host at present`);
}

function reachesOfHost({ jails }: Network, host: Links): string[] {
  return jails.flatMap(({ name, toOutside }) =>
    toOutside.filter(({ address }) => hasAddress(host, address))
      .map(({ address }) =>
        `${name} cannot reach ${address}, which is this host; write "host:PORT"`
      )
  );
}

function displacedListeners({ jails }: Network): string[] {
  const listening = [...new Set(["tcp", "tcp6"].flatMap(listeningPorts))];

  const notes = jails.flatMap(({ name, publish }) =>
    publish.filter(({ protocol }) => protocol === "tcp").flatMap((published) => {
      const { port: first, last = first } = atHost(published);
      return listening.filter((port) => port >= first && port <= last).map((port) =>
        `port ${port} now leads to ${name}, ` +
        "and no longer to the program on this host that listens there"
      );
    })
  );
  return [...new Set(notes)];
}

/** The notes on a config's network, a sentence each. */
export function notesOn(network: Network, host: Links): string[] {
  return [
    ...missingAddresses(network, host),
    ...reachesOfHost(network, host),
    ...displacedListeners(network),
  ];
}
