// Looks a name up as other programs do, by /etc/nsswitch.conf. `Deno.resolveDns` asks only DNS.

import { Failure, quote } from "../failure.ts";
import { cString, libc } from "./libc.ts";
import { LAYOUTS } from "./tcp.ts";

const c = {
  getaddrinfo: libc("getaddrinfo", {
    parameters: ["buffer", "pointer", "buffer", "buffer"],
    result: "i32",
    nonblocking: true,
  }),
  freeaddrinfo: libc("freeaddrinfo", { parameters: ["pointer"], result: "void" }),
  strerror: libc("gai_strerror", { parameters: ["i32"], result: "pointer" }),
};
const SOCK_STREAM = 1;

/** The size of `struct addrinfo`, and where its fields are. */
const ADDRINFO = { size: 48, family: 4, socktype: 8, addr: 24, next: 40 };

/** A lookup holds one of Deno's few threads, and poll.ts needs one too. */
const MAX_LOOKUPS = 4;
const running = new Set<Promise<unknown>>();

function addressesIn(list: Deno.PointerValue): Uint8Array[] {
  const addresses: Uint8Array[] = [];
  for (let next = list; next !== null;) {
    const entry = new Deno.UnsafePointerView(next);
    const layout = LAYOUTS.find(({ family }) => family === entry.getInt32(ADDRINFO.family))!;

    const address = new Uint8Array(layout.length);
    new Deno.UnsafePointerView(entry.getPointer(ADDRINFO.addr)!).copyInto(address, layout.offset);
    addresses.push(address);
    next = entry.getPointer(ADDRINFO.next);
  }
  return addresses;
}

/** A name's addresses, of 4 or 16 bytes, the preferred first. */
export async function resolveName(name: string): Promise<Uint8Array[]> {
  const text = cString(name);
  const hints = new Int32Array(new ArrayBuffer(ADDRINFO.size));
  hints[ADDRINFO.socktype / hints.BYTES_PER_ELEMENT] = SOCK_STREAM;
  const found = new BigUint64Array(new ArrayBuffer(8));

  while (running.size >= MAX_LOOKUPS) await Promise.race(running);
  const lookup = c.getaddrinfo(text, null, hints, found);
  running.add(lookup);
  const error = await lookup;
  running.delete(lookup);

  if (error !== 0) {
    const reason = new Deno.UnsafePointerView(c.strerror(error)!).getCString().toLowerCase();
    throw new Failure(`cannot resolve ${quote(name)}: ${reason}`);
  }

  const list = Deno.UnsafePointer.create(found[0]);
  const addresses = addressesIn(list);
  c.freeaddrinfo(list);
  return addresses;
}
