// SOCKS5 (RFC 1928), as far as CONNECT without authentication needs it.

import { excerpt } from "../../failure.ts";
import { decode } from "../../linux/bytes.ts";
import { formatAddress } from "./address.ts";
import { type Endpoint, parseHost } from "./endpoint.ts";
import { Malformed, type Parsed } from "./peer.ts";

/** The first byte of each message. */
export const SOCKS_VERSION = 5;

/** The ways to authenticate. */
export const METHOD = { none: 0, noneAcceptable: 0xff } as const;

/** How a request has fared. */
export const REPLY = { connected: 0, refused: 2, unreachable: 4, unsupported: 7 } as const;

const CONNECT = 1;
const ADDRESS_TYPE = { ipv4: 1, name: 3, ipv6: 4 };

/** A request's version, command, reserved byte and type of address. */
const HEADER_SIZE = 4;
const PORT_SIZE = 2;

/** The methods that a client offers. */
export function parseGreeting(bytes: Uint8Array): Parsed<number[]> | undefined {
  if (bytes.length < 2) return undefined;

  const size = 2 + bytes[1];
  return bytes.length < size ? undefined : { value: [...bytes.subarray(2, size)], size };
}

/** Where the address of a request starts and ends. A name has its length before it. */
function addressRange(type: number, firstByte: number): [number, number] {
  if (type === ADDRESS_TYPE.ipv4) return [HEADER_SIZE, HEADER_SIZE + 4];
  if (type === ADDRESS_TYPE.ipv6) return [HEADER_SIZE, HEADER_SIZE + 16];
  if (type === ADDRESS_TYPE.name) return [HEADER_SIZE + 1, HEADER_SIZE + 1 + firstByte];
  throw new Malformed(`SOCKS5 has no address of type ${type}`);
}

/** Where a client asks to be connected. */
export function parseSocksRequest(bytes: Uint8Array): Parsed<Endpoint> | undefined {
  if (bytes.length <= HEADER_SIZE) return undefined;

  const [version, command, , type, firstByte] = bytes;
  const [start, end] = addressRange(type, firstByte);
  const size = end + PORT_SIZE;
  if (bytes.length < size) return undefined;

  if (version !== SOCKS_VERSION || command !== CONNECT) {
    throw new Malformed("of SOCKS5 only CONNECT is served, so no UDP and no listening");
  }
  const address = bytes.subarray(start, end);
  const text = type === ADDRESS_TYPE.name ? decode(address) : formatAddress(address);
  const host = parseHost(text);
  if (!host) throw new Malformed(`${excerpt(text)} is no host`);

  const port = bytes[end] << 8 | bytes[end + 1];
  if (port === 0) throw new Malformed("0 is no port");
  return { value: { host, port }, size };
}

/** The answer to a request. It does not give this machine's address away. */
export function socksReply(code: number): Uint8Array<ArrayBuffer> {
  return Uint8Array.of(SOCKS_VERSION, code, 0, ADDRESS_TYPE.ipv4, 0, 0, 0, 0, 0, 0);
}
