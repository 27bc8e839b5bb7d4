// The first process in a container: a script for the image's /bin/sh. It sets what an engine cannot,
// runs the sandbox's command, and stays until the last process has ended. Nothing of a user's but
// numbers goes into its text.

import { Failure, NOT_EXECUTABLE, NOT_FOUND, quote } from "../../../failure.ts";
import type { Sandbox } from "../../../firejail/sandbox.ts";
import { processStatus } from "../../../linux/self.ts";
import { groupChecks, type GroupLimits, NO_GROUP, WAIT_TO_BE_READ } from "./cgroup.ts";

/** What the script says if it cannot run the program. */
const MISSING = "firedoor: the program is missing";
const UNFIT = "firedoor: the program is not executable";

/** Its status if it refuses to go on. The starter has another, whatever the command's is. */
const FAILED = 99;

/** It is the script's first argument, and sought on the command's own `PATH`. */
const REQUIRE_PROGRAM = [
  `case $1 in */*) [ -e "$1" ];; *) command -v -- "$1" >/dev/null;; esac || fail '${MISSING}'`,
  `case $1 in */*) [ -f "$1" ] && [ -x "$1" ];; esac || fail '${UNFIT}'`,
  "shift",
];

/** The engines have no option for the address space, and the others would bind their own start. */
function limitSteps({ memory, cpuSeconds, fileSize, processes }: Sandbox["limits"] = {}): string[] {
  const steps: string[] = [];
  if (memory !== undefined) steps.push(`ulimit -v ${Math.floor(memory / 1024)}`);
  if (cpuSeconds !== undefined) steps.push(`ulimit -t ${cpuSeconds}`);
  if (fileSize !== undefined) steps.push(`ulimit -f ${Math.floor(fileSize / 512)}`);
  // The second is dash's name for it.
  if (processes !== undefined) {
    steps.push(`ulimit -u ${processes} 2>/dev/null || ulimit -p ${processes}`);
  }
  return steps.map((step) => `${step} || exit`);
}

/** What the script depends on, besides the sandbox. */
interface FirstSteps {
  /** These put the descriptors in place. */
  arrival: readonly string[];
  /** Each of these variables holds a `NAME=VALUE` for the command. */
  carriers: readonly string[];
  group: GroupLimits;
}

/** The script. Its arguments are the program's name, and then the sandbox's command. */
export function firstProcessScript(
  { limits }: Sandbox,
  { arrival, carriers, group }: FirstSteps,
): string {
  const runCommand = [
    ...carriers.map((name) => `export "$${name}"`),
    `unset ${carriers.join(" ")}`,
    ...REQUIRE_PROGRAM,
    `umask ${processStatus().Umask}`,
    ...limitSteps(group.pids === undefined ? limits : { ...limits, processes: undefined }),
    'exec "$@"',
  ];
  return [
    `fail() { echo "$1" >&2; exit ${FAILED}; }`,
    ...arrival,
    ...groupChecks(group),
    `(${runCommand.join("; ")})`,
    "status=$?",
    "exec 1>&- 2>&- 3<&- 4<&- 5<&- 6<&- 7<&- 8<&- 9<&-",
    "while kill -0 -1 && sleep 0.05; do :; done",
    ...group.memory === undefined ? [] : [`[ $status = ${FAILED} ] || ${WAIT_TO_BE_READ}`],
    "exit $status",
  ].join("; ");
}

/** Why the script has refused to go on, if its `messages` tell of that. */
export function refusalIn(messages: string, program: string): Failure | undefined {
  const lines = messages.split("\n");
  const lacking = Object.values(NO_GROUP).find((message) => lines.includes(message));
  if (lacking) return new Failure(lacking);

  const subject = `cannot run ${quote(program)}`;
  if (lines.includes(MISSING)) return new Failure(`${subject}: it is not in the image`, NOT_FOUND);
  if (lines.includes(UNFIT)) return new Failure(`${subject}: it is not executable`, NOT_EXECUTABLE);
}
