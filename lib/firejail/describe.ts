import { shellQuote } from "../cli/shell_quote.ts";
import { printable } from "../failure.ts";
import { type Launch, OVERFLOW_PROFILE } from "./sandbox.ts";

/** A launch as a shell command, one option to a line. */
export function describeLaunch({ argv, env, cwd, overflow }: Launch): string {
  const program = argv.findIndex((word, index) => index > 0 && !word.startsWith("--"));
  const word = (text: string) => text === OVERFLOW_PROFILE ? "--profile=/proc/self/fd/3" : shellQuote(text);
  const lines = [
    `env -i -C ${shellQuote(cwd)}`,
    ...Object.entries(env).map(([name, value]) => shellQuote(`${name}=${value}`)),
    ...argv.slice(0, program).map(word),
    argv.slice(program).map(shellQuote).join(" "),
  ].join(" \\\n  ");
  if (overflow === undefined) return lines;
  return `${lines} 3<<'PROFILE'\n${overflow.split("\n").map(printable).join("\n")}PROFILE`;
}
