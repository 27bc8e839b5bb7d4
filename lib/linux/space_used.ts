import type { Descriptor } from "./descriptor.ts";
import { checked, libc } from "./libc.ts";

const fstatfs = libc("fstatfs", { parameters: ["i32", "buffer"], result: "i32" });

/** What is in use on the file system of an open file, with files that are deleted but still open. */
export function spaceUsed({ fd, name }: Descriptor): { bytes: number; files: number } {
  const fields = new BigUint64Array(16);
  checked(fstatfs(fd, fields), "measure", name);

  const [_type, blockSize, blocks, freeBlocks, _available, files, freeFiles] = fields;
  return { bytes: Number((blocks - freeBlocks) * blockSize), files: Number(files - freeFiles) };
}
