// One config's share of the host's network. It is kept in the state, so the rules of several
// configs can be planned together, and put back, without reading their files again.

import { Failure } from "../failure.ts";
import { isLoopback, portName } from "./address.ts";
import { inIpv6, isIpv6 } from "./address6.ts";
import type { Bridge, Config, Jail } from "./config.ts";
import { type DnsPath, planDnsPaths } from "./name_servers.ts";
import type { Port, Published } from "./ports.ts";

/** A published port whose address is settled. */
export type PublishedAt = Published & { address: string };

/** Where a connection may go. Without a port, any may. */
export interface Destination {
  address: string;
  port?: Port;
}

/** A jail, as far as the network knows it. */
export interface Member {
  name: string;
  ip: string;
  /** Whether `firedoor-service` starts it. Only then does it have a link and rules of ours. */
  hasCommand: boolean;
  /** The name of the host's end of that link. */
  link: string;
  publish: PublishedAt[];
  toJails: Destination[];
  toHost: Destination[];
  toOutside: Destination[];
  fromHost: Port[];
  internet: boolean;
}

/** A bridge with its jails. */
export interface Network {
  /** The config's real path. */
  file: string;
  bridge: string;
  /** The host's address on the bridge, with its prefix length and without. */
  address: string;
  gateway: string;
  subnet: string;
  /** The back end that the config asks for. */
  backEnd?: string;
  /** Undefined if no jail has the internet. */
  uplink?: string;
  jails: Member[];
  dnsPaths: DnsPath[];
}

/** What a network depends on, of the host. */
export interface Surroundings {
  defaultUplink: string | undefined;
  /** The IPv4 name servers of its resolv.conf. */
  resolvers: string[];
}

/** Whether a published port's address stands for all of its family. */
export function isEveryAddress(address: string): boolean {
  return address === "0.0.0.0" || address === "::";
}

/** Gives the bridge's public address, or else all of IPv4, to each item that names none. */
export function withAddresses(publish: readonly Published[], bridge: Bridge): PublishedAt[] {
  return publish.map((each) => ({ ...each, address: each.address ?? bridge.public ?? "0.0.0.0" }));
}

function memberOf(jail: Jail, { bridge, jails }: Config): Member {
  const member: Member = {
    name: jail.name,
    ip: jail.ip,
    hasCommand: jail.command.length > 0,
    link: portName(jail.ip),
    publish: withAddresses(jail.publish, bridge),
    toJails: [],
    toHost: [],
    toOutside: [],
    fromHost: jail.from_host,
    internet: jail.internet ?? false,
  };

  for (const reach of jail.reach) {
    const { name, port } = reach;
    if (name === undefined) member.toOutside.push({ address: reach.outside, port });
    else if (name === "host") member.toHost.push({ address: bridge.gateway, port });
    else member.toJails.push({ address: jails.find((each) => each.name === name)!.ip, port });
  }
  return member;
}

/** A config's network. `file` is its real path. */
export function networkOfConfig(config: Config, file: string, host: Surroundings): Network {
  const { bridge, jails } = config;
  const uplink = bridge.uplink ?? host.defaultUplink;
  const online = jails.find(({ internet }) => internet);
  if (online && !uplink) {
    throw new Failure(
      `cannot give ${online.name} the internet: this host has no default route; ` +
        `set uplink in ${config.file}`,
    );
  }

  return {
    file,
    bridge: bridge.name,
    address: bridge.address,
    gateway: bridge.gateway,
    subnet: bridge.network,
    backEnd: bridge.iptables,
    uplink: online && uplink,
    jails: jails.map((jail) => memberOf(jail, config)),
    dnsPaths: planDnsPaths(config, host.resolvers),
  };
}

/** A network without the items that name an IPv6 address. */
export function ipv4Part(network: Network): Network {
  const isIpv4 = ({ address }: { address: string }) => !isIpv6(address);
  const jails = network.jails.map((jail) => ({
    ...jail,
    publish: jail.publish.filter(isIpv4),
    toOutside: jail.toOutside.filter(isIpv4),
  }));
  return { ...network, jails };
}

/** The jails and items that name an IPv6 address, as a network of that family, if there are any. */
export function ipv6Part(network: Network): Network | undefined {
  const namesIpv6 = ({ address }: { address: string }) => isIpv6(address);
  const jails = network.jails
    .map((jail) => ({
      ...jail,
      ip: inIpv6(jail.ip),
      publish: jail.publish.filter(namesIpv6),
      toJails: [],
      toHost: [],
      toOutside: jail.toOutside.filter(namesIpv6),
      fromHost: [],
      internet: false,
    }))
    .filter(({ publish, toOutside }) => publish.length > 0 || toOutside.length > 0);
  if (jails.length === 0) return undefined;

  const [address, gateway, subnet] = [network.address, network.gateway, network.subnet].map(inIpv6);
  return { ...network, address, gateway, subnet, jails, dnsPaths: [] };
}

/** The published ports that answer to others than the host itself. */
export function publicPorts({ publish }: Member): PublishedAt[] {
  return publish.filter(({ address }) => !isLoopback(address));
}

/** Whether the host has to forward packets for one family's part of a network. */
export function needsForwarding({ jails, dnsPaths }: Network): boolean {
  const crossesHost = (jail: Member) =>
    jail.internet || jail.toOutside.length > 0 || publicPorts(jail).length > 0;
  return dnsPaths.length > 0 || jails.some(crossesHost);
}
