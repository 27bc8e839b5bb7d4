// The Exec key of a desktop entry, after `unescapeValue`. The specification has double quotes
// alone. GLib and KDE also take the shell's other ways to quote.

const WORD_OR_STRAY_QUOTE = /(?:[^ \t\n"'\\]|\\.|"(?:[^"\\]|\\.)*"|'[^']*')+|["'\\]/gs;
const STRAY_QUOTE = /^["'\\]$/;
const QUOTED_PART = /\\(.)|"((?:[^"\\]|\\.)*)"|'([^']*)'/gs;
const ESCAPE_IN_DOUBLE_QUOTES = /\\(["`$\\])/g;
const SPECIAL_IN_DOUBLE_QUOTES = /["`$\\]/g;
const NEEDS_NO_QUOTES = /^[^\s"'\\<>~|&;$*?#()`]+$/;

function unquote(word: string): string {
  return word.replace(
    QUOTED_PART,
    (_, escaped, double, single) =>
      escaped ?? single ?? double.replace(ESCAPE_IN_DOUBLE_QUOTES, "$1"),
  );
}

function quoteWord(word: string): string {
  const text = word.replaceAll("%", "%%");
  if (NEEDS_NO_QUOTES.test(text)) return text;
  return `"${text.replace(SPECIAL_IN_DOUBLE_QUOTES, "\\$&")}"`;
}

/** The words of a command as they are written, with their quotes. */
export function spelledWords(exec: string): string[] {
  return exec.match(WORD_OR_STRAY_QUOTE) ?? [];
}

/** Splits a command into words, with field codes left in. Undefined if a quote is left open. */
export function splitExec(exec: string): string[] | undefined {
  const words = spelledWords(exec);
  if (words.some((word) => STRAY_QUOTE.test(word))) return undefined;
  return words.map(unquote);
}

/** Writes words so that `splitExec` and the expansion of field codes give them back. */
export function joinExec(words: readonly string[]): string {
  return words.map(quoteWord).join(" ");
}
