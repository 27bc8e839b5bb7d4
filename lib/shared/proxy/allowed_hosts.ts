// The hosts that a sandbox may connect to.

import { excerpt, Failure } from "../../failure.ts";
import { parseAddress } from "./address.ts";
import { type Endpoint, parseAuthority } from "./endpoint.ts";

/** One host and port. A `host` that starts with `*.` stands for every name below the rest. */
export type AllowedHost = Endpoint;

const WILDCARD = "*.";
const DEFAULT_PORTS: readonly number[] = [80, 443];

/** What `localhost` stands for. No name server has a say in that. */
export const LOCALHOST: readonly string[] = ["127.0.0.1", "::1"];

/** What one `HOST[:PORT]` allows. Returns the reason if it is none. */
export function parseAllowedHost(text: string): AllowedHost[] | string {
  const prefix = text.startsWith(WILDCARD) ? WILDCARD : "";
  const rest = text.slice(prefix.length);
  if (rest.includes("/")) return "it must be one HOST or HOST:PORT, and no URL or network";
  if (rest.includes("*")) return "a * stands only at the start of a name, as in *.example.org";
  if (rest.includes(",")) return "it must be one host, and no list";

  const authority = parseAuthority(rest);
  if (typeof authority === "string") return authority;
  if (prefix && parseAddress(authority.host)) return "a * goes with a name, not with an address";

  const ports = authority.port === undefined ? DEFAULT_PORTS : [authority.port];
  return ports.map((port) => ({ host: prefix + authority.host, port }));
}

/** What a list of `HOST[:PORT]` allows. Throws a `Failure` for the first that is none. */
export function requireAllowedHosts(texts: readonly string[]): AllowedHost[] {
  return texts.flatMap((text) => {
    const parsed = parseAllowedHost(text);
    if (typeof parsed !== "string") return parsed;
    throw new Failure(`cannot allow the host ${excerpt(text)}: ${parsed}`);
  });
}

function covers(pattern: string, host: string): boolean {
  if (pattern.startsWith(WILDCARD)) return host.endsWith(pattern.slice("*".length));
  return pattern === host || (pattern === "localhost" && LOCALHOST.includes(host));
}

/** Whether the list names an endpoint. It says nothing of the addresses behind a name. */
export function isAllowed({ host, port }: Endpoint, allowed: readonly AllowedHost[]): boolean {
  return allowed.some((entry) => entry.port === port && covers(entry.host, host));
}
