// What a client says before its bytes are passed on, and how it is answered.

import type { Endpoint } from "./endpoint.ts";
import { httpError, parseHttpRequest, tunnelOpened } from "./http.ts";
import { Malformed, type Parsed, type Peer } from "./peer.ts";
import {
  METHOD,
  parseGreeting,
  parseSocksRequest,
  REPLY,
  SOCKS_VERSION,
  socksReply,
} from "./socks.ts";

type Bytes = Uint8Array<ArrayBuffer>;

/** What a client wants. */
export interface Wish {
  target: Endpoint;
  /** What the client is told once the server has answered. */
  confirmation?: Bytes;
  /** The head of a request of plain HTTP, for the server. */
  httpHead?: Bytes;
}

/** Why a wish is not granted. */
export type Fault = "malformed" | "refused" | "unreachable";

/** A protocol in which a client can speak. */
export interface Handshake {
  readWish(client: Peer): Promise<Wish>;
  /** Undefined where the protocol has no way to say it. */
  decline?(fault: Fault, message: string): Bytes;
}

const HTTP_STATUS = { malformed: 400, refused: 403, unreachable: 502 };
const SOCKS_CODE = { ...REPLY, malformed: REPLY.unsupported };

const HTTP: Handshake = {
  async readWish(client) {
    const { target, forwarded } = await client.read(parseHttpRequest);
    return forwarded ? { target, httpHead: forwarded } : { target, confirmation: tunnelOpened() };
  },
  decline: (fault, message) => httpError(HTTP_STATUS[fault], message),
};

const SOCKS: Handshake = {
  async readWish(client) {
    const isAgreed = (await client.read(parseGreeting)).includes(METHOD.none);
    const method = isAgreed ? METHOD.none : METHOD.noneAcceptable;
    await client.write(Uint8Array.of(SOCKS_VERSION, method));
    if (!isAgreed) throw new Malformed("SOCKS5 is served without a password");

    const target = await client.read(parseSocksRequest);
    return { target, confirmation: socksReply(REPLY.connected) };
  },
  decline: (fault) => socksReply(SOCKS_CODE[fault]),
};

/** For what is neither, such as SOCKS4 or TLS. No empty line would ever end its "head". */
const UNKNOWN: Handshake = {
  readWish: () => Promise.reject(new Malformed("the proxy speaks HTTP and SOCKS5, without TLS")),
};

/** Tells the protocol by the first byte, which it leaves unread. */
export function parseProtocol([first]: Uint8Array): Parsed<Handshake> | undefined {
  if (first === undefined) return undefined;
  if (first === SOCKS_VERSION) return { value: SOCKS, size: 0 };

  const isLetter = /[a-z]/i.test(String.fromCharCode(first));
  return { value: isLetter ? HTTP : UNKNOWN, size: 0 };
}

/** For a port that leads to one target, where a client says nothing to the proxy. */
export function noHandshake(target: Endpoint): Handshake {
  return { readWish: () => Promise.resolve({ target }) };
}
