import { removeTree } from "../linux/files.ts";

/** A temporary folder that goes when disposed. */
export function workFolder(): Disposable & { path: string } {
  const path = Deno.makeTempDirSync({ prefix: "firedoor-" });
  return { path, [Symbol.dispose]: () => removeTree(path) };
}
