// A host and a port, as a client or a user spells them.

import { parseAddress } from "./address.ts";

/** Where a connection is to go. */
export interface Endpoint {
  /** A name in lower case without a final dot, or an address without brackets. */
  host: string;
  port: number;
}

const NAME = /^\w[\w-]{0,62}(?:\.\w[\w-]{0,62})*$/;
const LONGEST_NAME = 253;

/** The C library reads such a name as an address: `127.1`, `0x7f000001` or `2130706433`. */
const ENDS_IN_NUMBER = /(?:^|\.)(?:\d+|0x[\da-f]*)$/i;

const HOST_AND_PORT = /^(?:\[(?<ipv6>[^\]]*:[^\]]*)\]|(?<other>[^:]*))(?::(?<port>[^:]*))?$/;
const PORT = /^[1-9]\d{0,4}$/;
const LAST_PORT = 65535;

/** The one spelling of a name or an address; undefined if the text is neither. */
export function parseHost(text: string): string | undefined {
  const address = parseAddress(text);
  if (address) return address;

  const name = text.replace(/\.$/, "");
  const isName = name.length <= LONGEST_NAME && NAME.test(name) && !ENDS_IN_NUMBER.test(name);
  return isName ? name.toLowerCase() : undefined;
}

/** Parses `HOST[:PORT]`, where IPv6 stands in brackets. Returns the reason if it is none. */
export function parseAuthority(text: string): { host: string; port?: number } | string {
  const parts = HOST_AND_PORT.exec(text)?.groups;
  if (!parts) return "it must be HOST or HOST:PORT, with an IPv6 address in brackets";

  const host = parseHost(parts.ipv6 ?? parts.other);
  if (!host) return "it is no host name in ASCII, and no IP address";
  if (parts.port === undefined) return { host };

  const port = Number(parts.port);
  const isPort = PORT.test(parts.port) && port <= LAST_PORT;
  return isPort ? { host, port } : `the port must be a number from 1 to ${LAST_PORT}`;
}

/** An endpoint as `HOST:PORT`. */
export function formatEndpoint({ host, port }: Endpoint): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}
