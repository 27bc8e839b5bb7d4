// The Exec key of a desktop entry, after `unescapeValue`.

/** Splits a command into words, with field codes left in. Undefined if a quote is left open. */
export function splitExec(exec: string): string[] | undefined {
  // The specification has double quotes alone. GLib and KDE also take the shell's other ways to quote.
  const words = exec.match(/(?:[^ \t\n"'\\]|\\.|"(?:[^"\\]|\\.)*"|'[^']*')+|["'\\]/gs) ?? [];
  if (words.some((word) => /^["'\\]$/.test(word))) return undefined;
  return words.map((word) =>
    word.replace(
      /\\(.)|"((?:[^"\\]|\\.)*)"|'([^']*)'/gs,
      (_, escaped, double, single) => escaped ?? single ?? double.replace(/\\(["`$\\])/g, "$1"),
    )
  );
}

/** Writes words so that `splitExec` and the expansion of field codes give them back. */
export function joinExec(words: readonly string[]): string {
  return words.map((word) => {
    const text = word.replaceAll("%", "%%");
    return /^[^\s"'\\<>~|&;$*?#()`]+$/.test(text) ? text : `"${text.replace(/["`$\\]/g, "\\$&")}"`;
  }).join(" ");
}
