// IPv6 addresses. A jail's follows from its IPv4 address, so the config names none.

import { parseBlock } from "./address.ts";

/** A unique local prefix that spells "fired". The IPv4 address fills the last 32 bits. */
const JAIL_PREFIX = "fd66:6972:6564::";

const ADDRESS_AND_LENGTH = /^([\da-f:]+)(?:\/(0|[1-9]\d{0,2}))?$/i;
/** In their shortest spelling: `::1` and its neighbours, link-local, multicast, and our own. */
const UNROUTED = /^(?:::[^/]|fe[89ab].:|ff..:|fd66:6972:6564:)/;

/** The shortest spelling of `ADDRESS` or `ADDRESS/N`; undefined for anything else. */
export function parseBlock6(text: string): string | undefined {
  const [, address, length] = ADDRESS_AND_LENGTH.exec(text) ?? [];
  const url = address && URL.parse(`http://[${address}]`);
  if (!url || Number(length ?? 0) > 128) return undefined;

  const shortest = url.hostname.slice(1, -1);
  return length === undefined ? shortest : `${shortest}/${length}`;
}

/** Whether a valid address or block is of IPv6. */
export function isIpv6(block: string): boolean {
  return block.includes(":");
}

/** Whether a block of `parseBlock6` has a bit set beyond its prefix. */
export function hasHostBits6(block: string): boolean {
  const [address, length = "128"] = block.split("/");
  const [before, after = []] = address.split("::").map((part) => part.split(":").filter(Boolean));
  const zeros = Array<string>(8 - before.length - after.length).fill("0");

  const digits = [...before, ...zeros, ...after].map((group) => group.padStart(4, "0")).join("");
  return BigInt(`0x${digits}`) % 2n ** BigInt(128 - Number(length)) !== 0n;
}

/** Whether a block of `parseBlock6` is one that no packet is routed to from elsewhere. */
export function isUnrouted6(block: string): boolean {
  return UNROUTED.test(block);
}

/** The IPv6 twin of an IPv4 address or block on a bridge. */
export function inIpv6(block: string): string {
  const { address, length } = parseBlock(block)!;
  const groups = [address >>> 16, address & 0xffff].map((group) => group.toString(16));
  const twin = JAIL_PREFIX + groups.join(":");
  return block.includes("/") ? `${twin}/${96 + length}` : twin;
}
