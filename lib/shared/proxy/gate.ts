// Decides where a connection may go, and makes it.
//
// A name is looked up only once it is allowed, so that a refused one carries nothing to a name
// server. It is looked up once, and the very addresses that were checked are connected to.

import { Failure } from "../../failure.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { SystemError } from "../../linux/libc.ts";
import { resolveName } from "../../linux/resolve_name.ts";
import { connectTcp, tcpAddress } from "../../linux/tcp.ts";
import { bytesOf, formatAddress, parseAddress, scopeOf } from "./address.ts";
import { type AllowedHost, isAllowed, LOCALHOST } from "./allowed_hosts.ts";
import { type Endpoint, formatEndpoint } from "./endpoint.ts";
import { Patience } from "./patience.ts";

/** A connection that was not allowed. */
export interface HostRefusal extends Endpoint {
  /** The option or rule that would allow it, such as `--allow-host example.org:443`. */
  option: string;
  /** One line that says all that. */
  message: string;
}

/** What a gate decides by. */
export interface Gate {
  allowed: readonly AllowedHost[];
  /** What stands before `HOST:PORT` to allow it, such as `--allow-host`. */
  optionName: string;
}

/** Thrown for a connection that is not allowed. */
export class Refused extends Failure {
  override name = "Refused";

  constructor(readonly refusal: HostRefusal) {
    super(refusal.message);
  }
}

/** How long an address gets to answer: one with others after it, and the last. */
const PATIENCE_MS = { early: 5000, last: 30_000 };

/** `missing` is what the list lacks: the target, or the address behind it. */
function refuse(target: Endpoint, missing: Endpoint, why: string, { optionName }: Gate): Refused {
  const option = `${optionName} ${formatEndpoint(missing)}`;
  const message = `refused ${formatEndpoint(target)}: ${why}; add ${option}`;
  return new Refused({ ...target, option, message });
}

/** The addresses at which a target may be reached. Throws if there is none. */
async function permittedAddresses(target: Endpoint, gate: Gate): Promise<string[]> {
  const { host, port } = target;
  const isListed = (name: string) => isAllowed({ host: name, port }, gate.allowed);

  const listed = (host === "localhost" ? LOCALHOST : [host]).filter(isListed);
  if (listed.length === 0) throw refuse(target, target, "it is not allowed", gate);
  if (listed.every(parseAddress)) return listed;

  const addresses = (await resolveName(host)).map(formatAddress);
  const permitted = addresses.filter((address) => !scopeOf(address) || isListed(address));
  if (permitted.length > 0) return permitted;

  const [first] = addresses;
  const why = `it resolves to the ${scopeOf(first)} address ${first}`;
  throw refuse(target, { host: first, port }, why, gate);
}

/** Connects to a target. Throws `Refused`, or another `Failure` if it cannot be reached. */
export async function passGate(
  target: Endpoint,
  gate: Gate,
  end: AbortSignal,
): Promise<Descriptor> {
  const connect = async (address: string, patienceMs: number) => {
    using patience = new Patience([end], patienceMs);
    const socketAddress = tcpAddress(bytesOf(address), target.port);
    return await connectTcp(socketAddress, formatEndpoint(target), patience.signal);
  };

  const addresses = await permittedAddresses(target, gate);
  for (const address of addresses.slice(0, -1)) {
    try {
      return await connect(address, PATIENCE_MS.early);
    } catch (error) {
      if (!(error instanceof SystemError) || end.aborted) throw error;
    }
  }
  return await connect(addresses.at(-1)!, PATIENCE_MS.last);
}
