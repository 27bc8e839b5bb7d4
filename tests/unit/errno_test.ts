import { assertEquals } from "@std/assert";
import { may } from "../../lib/linux/files.ts";
import { Errno, errno, libc } from "../../lib/linux/libc.ts";

const address = libc("__errno_location", { parameters: [], result: "pointer" })();
const cell = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(address, 4));
const bsearch = libc("bsearch", {
  parameters: ["pointer", "buffer", "usize", "usize", "function"],
  result: "pointer",
});

/** The error of a call that finds nothing, and leaves those numbers in errno, one at each try. */
function errorAfter(...codes) {
  const signature = { parameters: ["pointer", "pointer"], result: "i32" };
  const compare = new Deno.UnsafeCallback(signature, () => {
    cell[0] = codes.shift() ?? Errno.EAGAIN;
    return 1;
  });
  bsearch(null, new Uint8Array(1), 1n, 1n, compare.pointer);
  compare.close();
  return errno();
}

Deno.test("a call's error survives what the runtime does to errno", () => {
  may("read", "/no/such/file");
  cell[0] = Errno.EAGAIN;
  assertEquals(errno(), Errno.ENOENT);

  assertEquals(errorAfter(Errno.EAGAIN, Errno.EACCES), Errno.EACCES);
  assertEquals(errorAfter(Errno.EPERM, Errno.EACCES), Errno.EPERM);
  assertEquals(errorAfter(), Errno.EAGAIN);
});
