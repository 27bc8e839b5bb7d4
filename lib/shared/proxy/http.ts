// The heads of HTTP/1 messages. Bodies are not read: a connection leads to one server, and both
// sides are told that it ends after one request.

import { excerpt } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";
import { type Endpoint, parseAuthority } from "./endpoint.ts";
import { Malformed, type Parsed } from "./peer.ts";

/** What a client asks of the proxy. */
export interface HttpRequest {
  target: Endpoint;
  /** The head to send to the server; undefined for CONNECT. */
  forwarded?: Uint8Array<ArrayBuffer>;
}

/** The head of a server's response. */
export interface HttpResponse {
  /** Whether another head follows, as after `100 Continue`. */
  isInterim: boolean;
  /** The head to send to the client. */
  forwarded: Uint8Array<ArrayBuffer>;
}

const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;
const REQUEST_LINE = /^(?<method>[\w-]+) (?<url>[^\0- ]+) (?<version>HTTP\/1\.[01])$/;
const HTTP_URL = /^http:\/\/(?:[^/?#@]*@)?(?<authority>[^/?#]*)(?<rest>[^#]*)/i;
const FIELD = /^[\w!#$%&'*+.^`|~-]+:[^\0\r]*$/;
const INTERIM_STATUS = /^HTTP\/1\.[01] 1\d\d/;

/** The fields that are about one connection, and so end at the proxy. */
const HOP_FIELD = /^(?:connection|keep-alive|upgrade|proxy-connection|proxy-authorization):/i;
const HOST_FIELD = /^host:/i;

/** The lines up to the first empty one. */
function parseLines(bytes: Uint8Array): Parsed<string[]> | undefined {
  const lines: Uint8Array[] = [];
  let start: number = 0;
  while (true) {
    const feed = bytes.indexOf(LINE_FEED, start);
    if (feed < 0) return undefined;

    const line = bytes.subarray(start, bytes[feed - 1] === CARRIAGE_RETURN ? feed - 1 : feed);
    start = feed + 1;
    if (line.length === 0) return { value: lines.map((each) => decode(each)), size: start };
    lines.push(line);
  }
}

function formatHead(lines: readonly string[]): Uint8Array<ArrayBuffer> {
  return encode(`${lines.join("\r\n")}\r\n\r\n`);
}

function forOneRequest(fields: readonly string[]): string[] {
  return [...fields.filter((field) => !HOP_FIELD.test(field)), "Connection: close"];
}

function requireTarget(authority: string, defaultPort: number): Endpoint {
  const parsed = parseAuthority(authority);
  if (typeof parsed === "string") throw new Malformed(`${excerpt(authority)}: ${parsed}`);
  return { host: parsed.host, port: parsed.port ?? defaultPort };
}

/** A request to the proxy: CONNECT, or any other method with a whole `http:` URL. */
export function parseHttpRequest(bytes: Uint8Array): Parsed<HttpRequest> | undefined {
  const head = parseLines(bytes);
  if (!head) return undefined;

  const { value: [firstLine = "", ...fields], size } = head;
  const { method, url, version } = REQUEST_LINE.exec(firstLine)?.groups ?? {};
  if (!method) throw new Malformed(`${excerpt(firstLine)} is no request of HTTP/1`);
  if (method === "CONNECT") return { value: { target: requireTarget(url, 443) }, size };

  const { authority, rest } = HTTP_URL.exec(url)?.groups ?? {};
  if (!authority) throw new Malformed(`${excerpt(url)} is no http: URL; others need CONNECT`);
  const target = requireTarget(authority, 80);

  const faulty = fields.find((field) => !FIELD.test(field));
  if (faulty) throw new Malformed(`${excerpt(faulty)} is no field`);

  // A server with several sites goes by this field, so it names the host that was checked.
  const withHost = [`Host: ${authority}`, ...fields.filter((field) => !HOST_FIELD.test(field))];
  const path = rest.startsWith("/") ? rest : `/${rest}`;
  const forwarded = formatHead([`${method} ${path} ${version}`, ...forOneRequest(withHost)]);
  return { value: { target, forwarded }, size };
}

/** A response's head. Left open, the connection would get the client's request for another host. */
export function parseHttpResponse(bytes: Uint8Array): Parsed<HttpResponse> | undefined {
  const head = parseLines(bytes);
  if (!head) return undefined;

  const { value: [statusLine = "", ...fields], size } = head;
  const isInterim = INTERIM_STATUS.test(statusLine);
  const forwarded = formatHead([statusLine, ...isInterim ? fields : forOneRequest(fields)]);
  return { value: { isInterim, forwarded }, size };
}

/** The answer to a CONNECT that has succeeded. */
export function tunnelOpened(): Uint8Array<ArrayBuffer> {
  return formatHead(["HTTP/1.1 200 Connection established"]);
}

/** The proxy's own answer. Of a failed CONNECT, clients show the status line at most. */
export function httpError(status: number, message: string): Uint8Array<ArrayBuffer> {
  const body = `firedoor: ${message}\n`;
  const head = [
    `HTTP/1.1 ${status} ${body.trimEnd()}`,
    "Content-Type: text/plain; charset=utf-8",
    `Content-Length: ${encode(body).length}`,
    "Connection: close",
  ];
  return encode(`${head.join("\r\n")}\r\n\r\n${body}`);
}
