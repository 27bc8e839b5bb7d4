import { printable } from "../../failure.ts";
import { encode } from "../../linux/bytes.ts";

const NEEDS_NO_QUOTES = /^[\w@%+=:,./-]+$/;

/** A character as it is written inside `$'...'`. */
function spell(character: string): string {
  if (printable(character) === character) return character.replace(/['\\]/, "\\$&");
  const octal = (byte: number) => `\\${byte.toString(8).padStart(3, "0")}`;
  return Array.from(encode(character), octal).join("");
}

/** Writes a word so that a shell reads it back unchanged, and a terminal shows it harmlessly. */
export function shellQuote(word: string): string {
  if (NEEDS_NO_QUOTES.test(word)) return word;
  if (printable(word) === word) return `'${word.replaceAll("'", `'\\''`)}'`;
  return `$'${Array.from(word, spell).join("")}'`;
}
