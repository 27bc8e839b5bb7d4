const VARIABLE = "FIREDOOR_ARGV_";
/** In characters of at most four bytes. The kernel takes 128 KiB in one variable. */
const PART = 32_000;

/** Quotes a word for `env -S`. */
export function envQuote(word: string): string {
  return `'${word.replace(/['\\]/g, "\\$&")}'`;
}

/**
 * Carries a command past firejail's limits on the number and length of arguments. The words travel in the environment.
 * Inside the sandbox, `env` splits them again, drops those variables and becomes the program; no shell is involved.
 */
export function packCommand(
  command: readonly string[],
  envProgram: string = "/usr/bin/env",
): { command: string[]; env: Record<string, string> } {
  // env takes a first word with "=" for an assignment. nice runs it whatever it is called.
  const words = command[0].includes("=") ? ["nice", "-n0", "--", ...command] : command;
  const parts = words.map(envQuote).join(" ").match(new RegExp(`.{1,${PART}}`, "gsu"))!;
  const names = parts.map((_, index) => VARIABLE + index);
  // The outer -S expands the variables into the value of a second -S, which splits it.
  const unset = names.map((name) => `-u ${name} `).join("");
  const expansion = names.map((name) => `\${${name}}`).join("");
  return {
    command: [envProgram, "-S", `-S "${unset}-- ${expansion}"`],
    env: Object.fromEntries(names.map((name, index) => [name, parts[index]])),
  };
}
