import { printable } from "../../failure.ts";
import { encode } from "../../linux/bytes.ts";

/** Writes a word so that a shell reads it back unchanged, and a terminal shows it harmlessly. */
export function shellQuote(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  if (printable(word) === word) return `'${word.replaceAll("'", `'\\''`)}'`;
  const spell = (character: string) =>
    printable(character) === character
      ? character.replace(/['\\]/, "\\$&")
      : Array.from(encode(character), (byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
  return `$'${Array.from(word, spell).join("")}'`;
}
