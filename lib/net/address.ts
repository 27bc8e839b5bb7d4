/** An IPv4 address as a number, and the length of its network's prefix. */
export interface Block {
  address: number;
  length: number;
}

/** The host's own addresses. */
export const LOOPBACK = "127.0.0.0/8";

/** Where a cloud's metadata service hands out the host's credentials. */
export const LINK_LOCAL = "169.254.0.0/16";

/** A leading zero, which some programs read as octal, does not match. */
const ADDRESS_AND_LENGTH = /^((?:(?:0|[1-9]\d{0,2})\.){3}(?:0|[1-9]\d{0,2}))(?:\/(\d\d?))?$/;
const PORT_NAME = /^fd-[0-9a-f]{8}$/;

/** Parses `A.B.C.D` or `A.B.C.D/N`; undefined for anything else. */
export function parseBlock(text: string): Block | undefined {
  const match = ADDRESS_AND_LENGTH.exec(text);
  if (!match) return undefined;

  const bytes = match[1].split(".").map(Number);
  const length = Number(match[2] ?? 32);
  if (bytes.some((byte) => byte > 255) || length > 32) return undefined;
  return { address: bytes.reduce((sum, byte) => sum * 256 + byte), length };
}

/** The first and the last address of a block's network. */
function rangeOf({ address, length }: Block): { first: number; last: number } {
  const size = 2 ** (32 - length);
  const first = address - address % size;
  return { first, last: first + size - 1 };
}

/** Whether two networks share an address. */
export function overlap(a: Block, b: Block): boolean {
  return rangeOf(a).first <= rangeOf(b).last && rangeOf(b).first <= rangeOf(a).last;
}

/** Whether `ip` is in a network, and is neither its first nor its last address. */
export function isHostOf(ip: string, network: string): boolean {
  const { first, last } = rangeOf(parseBlock(network)!);
  const { address } = parseBlock(ip)!;
  return address > first && address < last;
}

/** Whether all of an address or subnet lies in a network. */
export function isInside(block: string, network: string): boolean {
  const [inner, outer] = [parseBlock(block)!, parseBlock(network)!];
  return inner.length >= outer.length && overlap(inner, outer);
}

/** Whether `ip` is in 127.0.0.0/8. */
export function isLoopback(ip: string): boolean {
  return ip.startsWith("127.");
}

function octetsOf(address: number): number[] {
  return [24, 16, 8, 0].map((shift) => (address >>> shift) & 255);
}

/** A block's network, as `A.B.C.D/N`. */
export function networkOf(block: Block): string {
  return `${octetsOf(rangeOf(block).first).join(".")}/${block.length}`;
}

/**
 * How the hardware addresses of our interfaces start. They stay the same over a restart, and so do
 * not go stale in ARP caches. A random address may start the same way, so this alone does not make
 * an interface ours.
 */
export const MARKS = { bridge: "f2:fd", port: "fe:fd", jail: "f6:fd" } as const;

/** The hardware address of an interface that serves `ip`. */
export function hardwareAddress(kind: keyof typeof MARKS, ip: string): string {
  const octets = octetsOf(parseBlock(ip)!.address);
  return [MARKS[kind], ...octets.map((octet) => octet.toString(16).padStart(2, "0"))].join(":");
}

/** The name of the host's end of the link to the jail at `ip`. */
export function portName(ip: string): string {
  return `fd-${parseBlock(ip)!.address.toString(16).padStart(8, "0")}`;
}

/** Whether `portName` may have given that name. */
export function isPortName(name: string): boolean {
  return PORT_NAME.test(name);
}

/** The address of the jail behind a link that `portName` has named. */
export function addressBehind(port: string): string {
  return octetsOf(parseInt(port.slice("fd-".length), 16)).join(".");
}
