import type { Descriptor } from "./descriptor.ts";
import { libc } from "./libc.ts";

const copyFileRange = libc("copy_file_range", {
  parameters: ["i32", "pointer", "i32", "pointer", "usize", "u32"],
  result: "isize",
});
const STEP = 16 << 20;

/** Copies the rest of `source` to `target` in steps, and yields the number of bytes copied so far after each. */
export function* copyInSteps(source: Descriptor, target: Descriptor): Generator<number> {
  let total = 0;
  // The kernel shares the blocks where the file system can. Where it refuses or stops short, plain reads go on.
  for (let count; (count = Number(copyFileRange(source.fd, null, target.fd, null, BigInt(STEP), 0))) > 0;) {
    yield total += count;
  }
  const buffer = new Uint8Array(1 << 20);
  for (let chunk; (chunk = source.read(buffer)).length > 0;) {
    target.write(chunk);
    yield total += chunk.length;
  }
}

/** Copies the rest of `source` to `target`. */
export function copyAll(source: Descriptor, target: Descriptor): void {
  for (const _ of copyInSteps(source, target));
}
