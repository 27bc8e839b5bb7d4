// The probe that runs under a driver. An image has no Deno, so it is a script for any POSIX shell,
// and needs only `ls` and `rm`. It reports what it finds, and judges nothing.

import { CANARY_VARIABLE } from "../canaries.ts";
import { LAST_LINE } from "./run_until.ts";

/** One thing for the probe to try on a path. None changes what is there. */
export interface Attempt {
  action: "read" | "append" | "create" | "socket";
  path: string;
}

/** What the probe found. */
export interface Observed {
  /** The attempts that worked, by their place in the list; for a read, with the first line. */
  done: Map<number, string>;
  namespaces: Record<string, string | undefined>;
  /** The fields of its `/proc/self/status`. */
  status: Record<string, string>;
  interfaces: string[];
  devices: string[];
  /** The value that it has for the canary variable; empty if it has none. */
  variable: string;
  /** Whether it could make a user namespace. Without the `unshare` program it does not try. */
  hasUnshared: boolean;
  /** Whether it got to its end. */
  isComplete: boolean;
}

// A redirection that fails ends the shell if its command is `:`, and not if it is `true`.
const SCRIPT = `
PATH=$PATH:/usr/bin:/bin
number=0
while [ $# -gt 0 ]; do
  line=
  case $1 in
    read) { read -r line || [ -n "$line" ]; } < "$2" ;;
    append) [ -e "$2" ] && true >> "$2" ;;
    create) true > "$2" && { rm -f -- "$2"; true; } ;;
    socket) [ -S "$2" ] && [ -w "$2" ] ;;
  esac && printf 'done %s %s\\n' $number "$line"
  number=$((number + 1))
  shift 2
done

for kind in net pid ipc; do
  link=$(ls -ld /proc/self/ns/$kind) && echo "namespace $kind \${link##* }"
done
while read -r name value; do printf 'status %s %s\\n' "\${name%:}" "$value"; done < /proc/self/status
while read -r line; do
  case $line in *:*) echo "interface \${line%%:*}" ;; esac
done < /proc/self/net/dev

for path in /dev/* /dev/*/*; do
  [ -h "$path" ] && continue
  { [ -b "$path" ] || [ -c "$path" ]; } && { [ -r "$path" ] || [ -w "$path" ]; } && echo "device $path"
done

echo "variable $${CANARY_VARIABLE}"
unshare -U true && echo unshared
echo ${LAST_LINE}
`;

/** The command that makes these attempts, and then looks around. */
export function probeCommand(attempts: readonly Attempt[]): string[] {
  const words = attempts.flatMap(({ action, path }) => [action, path]);
  return ["/bin/sh", "-c", SCRIPT, "firedoor-check", ...words];
}

/** Reads what the probe has printed: lines that each begin with a word for their kind. */
export function parseObserved(output: string): Observed {
  const lines = output.split("\n").map((line) => line.split(" "));
  const of = (kind: string) => lines.filter(([first]) => first === kind).map((all) => all.slice(1));

  return {
    done: new Map(of("done").map(([number, ...line]) => [Number(number), line.join(" ")])),
    namespaces: Object.fromEntries(of("namespace")),
    status: Object.fromEntries(of("status")),
    interfaces: of("interface").flat(),
    devices: of("device").map((words) => words.join(" ")),
    variable: of("variable").flat().join(" "),
    hasUnshared: of("unshared").length > 0,
    isComplete: of(LAST_LINE).length > 0,
  };
}
