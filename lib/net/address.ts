/** An IPv4 address as a number, and the length of its network's prefix. */
export interface Block {
  address: number;
  length: number;
}

/** Parses `A.B.C.D` or `A.B.C.D/N`. A leading zero, which some programs read as octal, is refused. */
export function parseBlock(text: string): Block | undefined {
  const [, dotted, length = "32"] =
    /^((?:(?:0|[1-9]\d{0,2})\.){3}(?:0|[1-9]\d{0,2}))(?:\/(\d\d?))?$/.exec(text) ?? [];
  const parts = dotted?.split(".").map(Number);
  if (!parts?.every((part) => part < 256) || Number(length) > 32) return undefined;
  return { address: parts.reduce((sum, part) => sum * 256 + part), length: Number(length) };
}

/** The first and the last address of a block's network. */
export function rangeOf({ address, length }: Block): [number, number] {
  const size = 2 ** (32 - length);
  return [address - address % size, address - address % size + size - 1];
}

/** Whether two networks share an address. */
export function overlap(a: Block, b: Block): boolean {
  const [[aFirst, aLast], [bFirst, bLast]] = [a, b].map(rangeOf);
  return aFirst <= bLast && bFirst <= aLast;
}

function bytesOf(address: number): number[] {
  return [24, 16, 8, 0].map((shift) => address >>> shift & 255);
}

/** A block's network, as `A.B.C.D/N`. */
export function networkOf(block: Block): string {
  return `${bytesOf(rangeOf(block)[0]).join(".")}/${block.length}`;
}

/**
 * How the hardware addresses of our interfaces start. They stay the same over a restart, and so do not go stale in
 * ARP caches. A random address may start the same way, so this alone does not make an interface ours.
 */
export const MARKS = { bridge: "f2:fd", port: "fe:fd", jail: "f6:fd" } as const;

/** The hardware address of an interface that serves `ip`. */
export function hardwareAddress(kind: keyof typeof MARKS, ip: string): string {
  return [
    MARKS[kind],
    ...bytesOf(parseBlock(ip)!.address).map((byte) => byte.toString(16).padStart(2, "0")),
  ].join(":");
}

/** The name of the host's end of the link to the jail at `ip`. */
export function portName(ip: string): string {
  return `fd-${parseBlock(ip)!.address.toString(16).padStart(8, "0")}`;
}

/** Whether `portName` may have given that name. */
export function isPortName(name: string): boolean {
  return /^fd-[0-9a-f]{8}$/.test(name);
}
