// What a command wanted of the network. The proxy knows the hosts that it was asked for. The tracer
// knows the connections that went past it, into the sandbox's empty network.

import { readText } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { parseAddress, scopeOf } from "../../shared/proxy/address.ts";
import { requireAllowedHosts } from "../../shared/proxy/allowed_hosts.ts";
import { type Endpoint, formatEndpoint } from "../../shared/proxy/endpoint.ts";
import { planProxy } from "../../shared/proxy/entrances.ts";
import type { HostRefusal } from "../../shared/proxy/gate.ts";
import type { Policy } from "../policy.ts";
import type { Blocked } from "./blocked.ts";
import type { AddressNote } from "./notes.ts";

const DNS_PORT = 53;

/** A line of /proc/net/tcp for a socket that listens, with its port in hex. */
const LISTENING = /^ *\d+: [\dA-F]+:([\dA-F]{4}) [\dA-F:]+ 0A /gm;

/** A run that is explained gets the proxy, to learn which hosts it wants. It allows no more. */
export function withProxyToAsk(policy: Policy): Policy {
  if (!policy.explain || policy.net) return policy;
  return { ...policy, allowHosts: policy.allowHosts ?? [] };
}

function portsListeningOutside(): Set<number> {
  const tables = ["tcp", "tcp6"].map((name) => attempt(() => readText(`/proc/net/${name}`)) ?? "");
  return new Set(Array.from(tables.join("\n").matchAll(LISTENING), ([, hex]) => parseInt(hex, 16)));
}

function connection(target: string, options: string[], remark?: string): Blocked {
  const blocked: Blocked = { access: "connect", target, options, secret: false };
  return remark === undefined ? blocked : { ...blocked, remark };
}

function adviseOnRefusal(refusal: HostRefusal): Blocked {
  const target = formatEndpoint(refusal);
  const [option, missing] = refusal.option.split(" ");

  const address = parseAddress(missing.replace(/:\d+$/, "").replace(/[[\]]/g, ""));
  if (address && scopeOf(address) === "link-local") {
    const remark = "it is link-local, where a cloud hands out its credentials";
    return { ...connection(target, [], remark), secret: true };
  }
  return connection(target, [option, missing]);
}

function endpointsOf(notes: readonly AddressNote[], kind: AddressNote["kind"]): Endpoint[] {
  return notes.filter((note) => note.kind === kind).flatMap(({ address, port }) => {
    const host = parseAddress(address.replace(/[[\]]/g, ""));
    return host ? [{ host, port }] : [];
  });
}

/** The connections that did not go to the proxy, nor to one of the command's own servers. */
function directConnections(notes: readonly AddressNote[], { allowHosts = [] }: Policy): Endpoint[] {
  const { entrances } = planProxy(requireAllowedHosts(allowHosts));
  const listeners = [...entrances.map(({ inside }) => inside), ...endpointsOf(notes, "bind")];
  const outside = portsListeningOutside();

  return endpointsOf(notes, "connect").filter(({ host, port }) => {
    if (port === DNS_PORT || scopeOf(host) !== "loopback") return true;
    return outside.has(port) && !listeners.some((listener) => listener.port === port);
  });
}

/** What was off the network. */
export function adviseOnHosts(
  notes: readonly AddressNote[],
  { refusals, policy, hasFailed }: {
    refusals: readonly HostRefusal[];
    policy: Policy;
    hasFailed: boolean;
  },
): Blocked[] {
  if (policy.net) return [];

  // The proxy can stand in for a local service, unless its port takes root.
  const canBeForwarded = ({ host, port }: Endpoint) => scopeOf(host) === "loopback" && port >= 1024;
  const direct = directConnections(notes, policy);
  const ports = new Set(direct.filter(canBeForwarded).map(({ port }) => `localhost:${port}`));
  const hosts = [
    ...refusals.map(adviseOnRefusal),
    ...[...ports].map((target) => connection(target, ["--allow-host", target])),
  ];

  // Many programs look up their own machine's name, and do as well without an answer.
  const beyond = direct
    .filter((endpoint) => !canBeForwarded(endpoint))
    .filter(({ port }) => port !== DNS_PORT || hasFailed);

  // All of the network is the last resort, and does not go together with single hosts.
  const isLastResort = hasFailed && hosts.length === 0 && !policy.allowHosts?.length;
  const unproxied = beyond.map((endpoint) => {
    const what = endpoint.port === DNS_PORT ? "looks a name up" : "connects";
    const remark = `it ${what} without the proxy, which only --net allows`;
    const isSafeToSuggest = isLastResort && scopeOf(endpoint.host) !== "link-local";
    return connection(formatEndpoint(endpoint), isSafeToSuggest ? ["--net"] : [], remark);
  });
  return [...hosts, ...unproxied];
}
