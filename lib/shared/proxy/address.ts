// IP addresses. Each has one spelling here, so that two can be compared as text.

/** A leading zero, which some programs read as octal, does not match. */
const IPV4 = /^(?:(?:0|[1-9]\d{0,2})\.){3}(?:0|[1-9]\d{0,2})$/;
const IPV6 = /^[\da-f.]*:[\da-f:.]*$/i;

/** Why an address is not one of the internet's. */
export type Scope = "loopback" | "private" | "link-local" | "reserved";

/** The first that fits decides. */
const SCOPES: readonly [network: string, length: number, scope: Scope][] = [
  // Linux takes a connection to 0.0.0.0 or to :: for one to itself.
  ["0.0.0.0", 8, "loopback"],
  ["127.0.0.0", 8, "loopback"],
  ["::", 127, "loopback"],
  ["10.0.0.0", 8, "private"],
  ["100.64.0.0", 10, "private"],
  ["172.16.0.0", 12, "private"],
  ["192.168.0.0", 16, "private"],
  ["64:ff9b:1::", 48, "private"],
  ["fc00::", 7, "private"],
  ["fec0::", 10, "private"],
  ["169.254.0.0", 16, "link-local"],
  ["fe80::", 10, "link-local"],
  ["192.0.0.0", 24, "reserved"],
  ["224.0.0.0", 3, "reserved"],
  ["::", 96, "reserved"],
  ["ff00::", 8, "reserved"],
];

/** The networks whose last 32 bits are an IPv4 address: the kernel's own, and that of NAT64. */
const [MAPPED, TRANSLATED] = ["::ffff:0:0", "64:ff9b::"];

/** The 4 or 16 bytes of an address that `parseAddress` has given. */
export function bytesOf(address: string): Uint8Array {
  if (!address.includes(":")) return Uint8Array.from(address.split("."), Number);

  const [before, after = []] = address.split("::").map((part) => part.split(":").filter(Boolean));
  const zeros = Array<string>(8 - before.length - after.length).fill("0");
  const groups = [...before, ...zeros, ...after].map((group) => parseInt(group, 16));
  return Uint8Array.from(groups.flatMap((group) => [group >> 8, group & 0xff]));
}

function isIn(bytes: Uint8Array, network: string, length: number): boolean {
  const first = bytesOf(network);
  if (bytes.length !== first.length) return false;

  const hostBits = BigInt(8 * bytes.length - length);
  const prefixOf = (address: Uint8Array) => BigInt(`0x${address.toHex()}`) >> hostBits;
  return prefixOf(bytes) === prefixOf(first);
}

function shortestIpv6(text: string): string | undefined {
  return URL.parse(`http://[${text}]`)?.hostname.slice(1, -1);
}

/** The spelling of an address of 4 or 16 bytes. IPv4 in the guise of IPv6 is spelt as IPv4. */
export function formatAddress(bytes: Uint8Array): string {
  if (bytes.length === 4 || isIn(bytes, MAPPED, 96)) return bytes.subarray(-4).join(".");

  const groups = Array.from({ length: 8 }, (_, at) => bytes[2 * at] << 8 | bytes[2 * at + 1]);
  return shortestIpv6(groups.map((group) => group.toString(16)).join(":"))!;
}

/** The spelling of an address that is given without brackets; undefined for anything else. */
export function parseAddress(text: string): string | undefined {
  if (IPV4.test(text)) return text.split(".").every((byte) => +byte < 256) ? text : undefined;

  const shortest = IPV6.test(text) ? shortestIpv6(text) : undefined;
  return shortest === undefined ? undefined : formatAddress(bytesOf(shortest));
}

/** The scope of an address that `parseAddress` has given; undefined for a public one. */
export function scopeOf(address: string): Scope | undefined {
  const bytes = bytesOf(address);
  const reached = isIn(bytes, TRANSLATED, 96) ? bytes.subarray(-4) : bytes;

  const [, , scope] = SCOPES.find(([network, length]) => isIn(reached, network, length)) ?? [];
  return scope;
}
