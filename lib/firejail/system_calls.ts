// This machine's numbers for system calls, as firejail knows them.

import { capture } from "../linux/process.ts";
import { ALWAYS_CONFINE, type Host } from "./host.ts";

const NUMBER_AND_NAME = /^(\d+)\s+- (\w+)$/gm;

/** The numbers of those of the named calls that this machine has. */
export function systemCallNumbers(names: readonly string[], host: Host): Map<string, number> {
  if (names.length === 0) return new Map();

  const argv = [host.firejail!.path, "--debug-syscalls"];
  const { output } = capture({ argv, env: ALWAYS_CONFINE })();
  const wanted = [...output.matchAll(NUMBER_AND_NAME)].filter(([, , name]) => names.includes(name));
  return new Map(wanted.map(([, number, name]) => [name, Number(number)]));
}
