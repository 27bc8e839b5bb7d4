import { shellQuote } from "../shared/cli/shell_quote.ts";
import { printable } from "../failure.ts";
import { environment } from "../linux/self.ts";
import { type Launch, OVERFLOW_PROFILE } from "./sandbox.ts";

/** The profile that does not fit on the command line is given as a here-document. */
function quoteOption(word: string): string {
  return word === OVERFLOW_PROFILE ? "--profile=/proc/self/fd/3" : shellQuote(word);
}

/**
 * A launch as a shell command, one option to a line. With `inherits`, this process's variables are
 * left out.
 */
export function describeLaunch(
  { argv, env, cwd, overflow }: Launch,
  { inherits = false }: { inherits?: boolean } = {},
): string {
  const variables = Object.entries(env)
    .filter(([name, value]) => !inherits || environment()[name] !== value);
  const programAt = argv.findIndex((word, index) => index > 0 && !word.startsWith("--"));

  const command = [
    `${inherits ? "env" : "env -i"} -C ${shellQuote(cwd)}`,
    ...variables.map(([name, value]) => shellQuote(`${name}=${value}`)),
    ...argv.slice(0, programAt).map(quoteOption),
    argv.slice(programAt).map(shellQuote).join(" "),
  ].join(" \\\n  ");
  if (overflow === undefined) return command;

  const profile = overflow.split("\n").map(printable).join("\n");
  return `${command} 3<<'PROFILE'\n${profile}PROFILE`;
}
