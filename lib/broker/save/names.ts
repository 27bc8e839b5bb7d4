// The names under which saved files arrive.

import { printable } from "../../failure.ts";
import { encode } from "../../linux/bytes.ts";

const MAX_NAME_BYTES = 255;

/** Such as `.pdf` or `.tar.gz`. A name that begins with its only dot has none. */
const EXTENSION = /(?<=.)(?:\.tar)?\.\w{1,16}$/s;

/** The name with `_` for whatever could break a line, drive a terminal or disguise an extension. */
export function harmlessName(name: string): string {
  return Array.from(name, (character) => printable(character) === character ? character : "_")
    .join("");
}

/** The name itself for 1, then `NAME (2).EXT` and so on, cut to the length that a name may have. */
export function numberedName(name: string, number: number): string {
  if (number === 1) return name;

  const extension = EXTENSION.exec(name)?.[0] ?? "";
  const ending = ` (${number})${extension}`;
  const stem = Array.from(name.slice(0, name.length - extension.length));
  while (encode(stem.join("") + ending).length > MAX_NAME_BYTES) stem.pop();
  return stem.join("") + ending;
}

/** Offers `take` one numbered name after the other, and gives the first that it has taken. */
export function takeFreeName(name: string, take: (candidate: string) => boolean): string {
  for (let number = 1;; number++) {
    const candidate = numberedName(name, number);
    if (take(candidate)) return candidate;
  }
}
