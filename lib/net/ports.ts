// The items of `publish`, `reach` and `from_host`. Each parser gives undefined for what is not of
// its form.

import { parseBlock } from "./address.ts";
import { parseBlock6 } from "./address6.ts";

/** A port with its protocol, or a range of them. */
export interface Port {
  port: number;
  /** The end of a range. */
  last?: number;
  protocol: "tcp" | "udp";
}

/** A jail's port that answers at the host. A range there is as long as the jail's. */
export interface Published extends Port {
  hostPort: number;
  /** The host's address that the item names. `0.0.0.0` and `::` stand for all of their family. */
  address?: string;
}

/** What a jail may connect to: a jail or "host" by its name, or addresses outside. */
export type Reach =
  | { name: string; port: Port }
  | { name?: undefined; outside: string; port?: Port };

const RANGE = /^([1-9]\d*)(?:-([1-9]\d*))?$/;
const RANGE_AND_PROTOCOL = /^([\d-]+)(?:\/(tcp|udp))?$/;
/** `[ADDRESS:][HOST_PORTS:]REST`. An address has dots or brackets. */
const PUBLISHED = /^(?:(\[.*\]|\d+\.[\d.]+):)?(?:([\d-]+):)?([^:]+)$/;
/** `PLACE[:PORTS]` */
const REACHED = /^(\[.*\]|[^:]+)(?::(.*))?$/;
const STARTS_WITH_LETTER = /^[a-z]/i;
const HIGHEST_PORT = 65535;

function parseRange(text: string): Pick<Port, "port" | "last"> | undefined {
  const match = RANGE.exec(text);
  if (!match) return undefined;

  const port = Number(match[1]);
  const last = Number(match[2] ?? port);
  if (last < port || last > HIGHEST_PORT) return undefined;
  return last === port ? { port } : { port, last };
}

/** How many ports follow the first one. */
export function spanOf({ port, last = port }: Pick<Port, "port" | "last">): number {
  return last - port;
}

/** The host's side of a published port. */
export function atHost(published: Published): Port {
  const { hostPort, protocol } = published;
  const span = spanOf(published);
  return span === 0
    ? { port: hostPort, protocol }
    : { port: hostPort, last: hostPort + span, protocol };
}

/** Parses `PORTS[/PROTOCOL]`. */
export function parsePort(text: string): Port | undefined {
  const [, digits = "", protocol = "tcp"] = RANGE_AND_PROTOCOL.exec(text) ?? [];
  const range = parseRange(digits);
  return range && { ...range, protocol: protocol as Port["protocol"] };
}

/** Parses an IPv4 address or subnet, or one of IPv6 in brackets. */
function parsePlace(text: string): string | undefined {
  if (text.startsWith("[") && text.endsWith("]")) return parseBlock6(text.slice(1, -1));
  return parseBlock(text) && text;
}

/** Parses `[ADDRESS:][HOST_PORTS:]PORTS[/PROTOCOL]`. */
export function parsePublished(text: string): Published | undefined {
  const [, place, hostDigits, rest = ""] = PUBLISHED.exec(text) ?? [];
  const port = parsePort(rest);
  const hostRange = hostDigits === undefined ? port : parseRange(hostDigits);
  if (!port || !hostRange || spanOf(hostRange) !== spanOf(port)) return undefined;

  const published = { ...port, hostPort: hostRange.port };
  if (place === undefined) return published;

  const address = parsePlace(place);
  return address === undefined || address.includes("/") ? undefined : { ...published, address };
}

/** Parses `NAME:PORTS[/PROTOCOL]`, or `ADDRESS[/LENGTH][:PORTS[/PROTOCOL]]`. */
export function parseReach(text: string): Reach | undefined {
  const [, place = "", ports] = REACHED.exec(text) ?? [];
  const port = parsePort(ports ?? "");
  if (STARTS_WITH_LETTER.test(place)) return port && { name: place, port };

  const outside = parsePlace(place);
  if (outside === undefined) return undefined;
  return ports === undefined ? { outside } : port && { outside, port };
}
