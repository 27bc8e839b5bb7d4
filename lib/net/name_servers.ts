// Whom a jail asks for names. The bridge's address stands for the host's own resolver, which may
// listen on loopback alone.

import { readText } from "../linux/files.ts";
import { isLoopback } from "./address.ts";
import type { Bridge, Config, Jail } from "./config.ts";
import { MAX_NAME_SERVERS } from "./keys.ts";
import type { Port } from "./ports.ts";

/** One way that a jail's queries take. */
export interface DnsPath {
  jailIp: string;
  /** The address that answers. */
  server: string;
  port: Port;
  /** Whether the jail sends them to the bridge's address, from where they go on to `server`. */
  isRelayed: boolean;
}

const DNS_PORTS: Port[] = [{ protocol: "udp", port: 53 }, { protocol: "tcp", port: 53 }];
const IPV4_NAME_SERVER = /^nameserver[ \t]+(\d+(?:\.\d+){3})\b/gm;

/** The IPv4 name servers of the host. */
export function hostResolvers(): string[] {
  const text = readText("/etc/resolv.conf") ?? "";
  return Array.from(text.matchAll(IPV4_NAME_SERVER), ([, ip]) => ip);
}

/** A jail's name servers, given the host's. */
export function nameServers(
  { dns, internet }: Jail,
  { gateway }: Bridge,
  resolvers: readonly string[],
): string[] {
  if (dns.length > 0 || !internet) return dns;
  // Without a name server in resolv.conf, the host itself asks loopback.
  if (resolvers.length === 0) return [gateway];

  const seenFromJail = resolvers.map((ip) => isLoopback(ip) ? gateway : ip);
  return [...new Set(seenFromJail)].slice(0, MAX_NAME_SERVERS);
}

/** The ways that the queries of all jails take, given the host's name servers. */
export function planDnsPaths({ bridge, jails }: Config, resolvers: readonly string[]): DnsPath[] {
  const hostResolver = resolvers.find(isLoopback) ?? resolvers[0] ?? "127.0.0.1";

  return jails.flatMap((jail) =>
    nameServers(jail, bridge, resolvers).flatMap((asked) => {
      const isRelayed = asked === bridge.gateway;
      const server = isRelayed ? hostResolver : asked;
      return DNS_PORTS.map((port) => ({ jailIp: jail.ip, server, port, isRelayed }));
    })
  );
}
