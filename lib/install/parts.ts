import { dirname, join } from "@std/path/posix";
import { encode } from "../linux/bytes.ts";
import { copyAll } from "../linux/copy.ts";
import { type Descriptor, open } from "../linux/descriptor.ts";
import { ensureDir, readDir } from "../linux/files.ts";
import { replaceFile, replaceLink } from "../linux/replace_file.ts";
import { lstat } from "../linux/stat.ts";

type Content = { text: string } | { from: string };

/** A file of an installation: a text, a copy of another file, or a symlink. */
export type Part = { path: string; mode: number } & (Content | { link: string });

function fill(file: Descriptor, content: Content): void {
  if ("text" in content) {
    file.write(encode(content.text));
  } else {
    using source = open(content.from);
    copyAll(source, file);
  }
}

/** Writes the parts, with the folders that lead to them. */
export function writeParts(parts: readonly Part[]): void {
  const umask = Deno.umask(0o022);
  try {
    for (const part of parts) {
      ensureDir(dirname(part.path), 0o755);
      if ("link" in part) replaceLink(part.path, part.link);
      else replaceFile(part.path, (file) => fill(file, part), part.mode);
    }
  } finally {
    Deno.umask(umask);
  }
}

/** Like `writeParts`, with `folder` in front of each path. */
export function writePartsBelow(folder: string, parts: readonly Part[]): void {
  writeParts(parts.map((part) => ({ ...part, path: join(folder, part.path) })));
}

/** The files in a folder and in those below it, by their paths from there. */
export function filesBelow(folder: string): string[] {
  return readDir(folder).flatMap((name) => {
    if (lstat(`${folder}/${name}`)?.kind !== "directory") return [name];
    return filesBelow(`${folder}/${name}`).map((path) => `${name}/${path}`);
  });
}
