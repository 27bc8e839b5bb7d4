// Where a sandbox finds the proxy: ports on its own loopback, and the variables that name them.

import { tcpAddress } from "../../linux/tcp.ts";
import { bytesOf, parseAddress } from "./address.ts";
import type { AllowedHost } from "./allowed_hosts.ts";
import { type Endpoint, formatEndpoint } from "./endpoint.ts";

/** A port inside the sandbox. */
export interface Entrance {
  inside: Endpoint;
  /** Where its connections lead; undefined for the proxy's own port, where each says so. */
  target?: Endpoint;
}

/** What a sandbox needs to reach its hosts. */
export interface ProxyPlan {
  allowed: readonly AllowedHost[];
  entrances: Entrance[];
  env: Record<string, string>;
}

/** The descriptor under which a sandbox gets its end of the line to the proxy. */
export const PROXY_FD = 7;

const LOOPBACK = "127.0.0.1";

/** Below the ports that the kernel hands out. In a new namespace, every port is free. */
const PROXY_PORT = 31280;

/** A lower port takes a capability to listen on. */
const FIRST_UNPRIVILEGED_PORT = 1024;

function isOnLoopback({ host }: AllowedHost): boolean {
  if (host === "localhost" || host === "::1") return true;
  return host.startsWith("127.") && parseAddress(host) !== undefined;
}

/** One entrance for each address. `localhost` is at 127.0.0.1, and leads to either family. */
function forwardedPorts(targets: readonly AllowedHost[]): Entrance[] {
  const entrances = new Map<string, Entrance>();
  for (const target of targets) {
    const inside = target.host === "localhost" ? { ...target, host: LOOPBACK } : target;
    const key = formatEndpoint(inside);
    if (!entrances.has(key) || target.host === "localhost") entrances.set(key, { inside, target });
  }
  return [...entrances.values()];
}

/** Some programs read only the lower case, and some only the upper. */
function inBothCases(variables: Record<string, string>): Record<string, string> {
  const upper = Object.entries(variables).map(([name, value]) => [name.toUpperCase(), value]);
  return { ...variables, ...Object.fromEntries(upper) };
}

/** Plans the ports and variables for a sandbox that may reach these hosts. */
export function planProxy(allowed: readonly AllowedHost[]): ProxyPlan {
  const local = allowed.filter(isOnLoopback);
  const forwardable = local.filter(({ port }) => port >= FIRST_UNPRIVILEGED_PORT);

  let port: number = PROXY_PORT;
  while (local.some((taken) => taken.port === port)) port++;

  // A program's own servers stay within its reach, unless a local port needs the proxy.
  const needsProxy = forwardable.length < local.length;
  const env = inBothCases({
    http_proxy: `http://${LOOPBACK}:${port}`,
    https_proxy: `http://${LOOPBACK}:${port}`,
    all_proxy: `socks5h://${LOOPBACK}:${port}`,
    no_proxy: needsProxy ? "" : `localhost,${LOOPBACK},::1`,
  });

  const entrances = [{ inside: { host: LOOPBACK, port } }, ...forwardedPorts(forwardable)];
  return { allowed, entrances, env };
}

/** The `struct sockaddr` of a port inside. */
export function socketAddressOf({ host, port }: Endpoint): Uint8Array<ArrayBuffer> {
  return tcpAddress(bytesOf(host), port);
}
