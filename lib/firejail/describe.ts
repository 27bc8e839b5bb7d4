import { shellQuote } from "../shared/cli/shell_quote.ts";
import { printable } from "../failure.ts";
import { environment } from "../linux/self.ts";
import { type Launch, OVERFLOW_PROFILE } from "./sandbox.ts";

/** A launch as a shell command, one option to a line. With `inherits`, this process's variables are left out. */
export function describeLaunch(
  { argv, env, cwd, overflow }: Launch,
  inherits: boolean = false,
): string {
  const program = argv.findIndex((word, index) => index > 0 && !word.startsWith("--"));
  const word = (text: string) =>
    text === OVERFLOW_PROFILE ? "--profile=/proc/self/fd/3" : shellQuote(text);
  const lines = [
    `env ${inherits ? "" : "-i "}-C ${shellQuote(cwd)}`,
    ...Object.entries(env).filter(([name, value]) => !inherits || environment()[name] !== value)
      .map(([name, value]) => shellQuote(`${name}=${value}`)),
    ...argv.slice(0, program).map(word),
    argv.slice(program).map(shellQuote).join(" "),
  ].join(" \\\n  ");
  if (overflow === undefined) return lines;
  return `${lines} 3<<'PROFILE'\n${overflow.split("\n").map(printable).join("\n")}PROFILE`;
}
