// Whether a stopped run leaves a process behind. The probe starts one that ignores TERM and holds a
// named pipe open. The kernel says whether a pipe has a reader, also where /proc hides processes.

import { encode } from "../../linux/bytes.ts";
import { O, open } from "../../linux/descriptor.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat } from "../../linux/stat.ts";
import { requireTool, startTool } from "../../linux/tool.ts";
import type { Policy } from "../../run/policy.ts";
import { broken, type Finding, untested } from "./promises.ts";
import { LAST_LINE, runUntilComplete } from "./run_until.ts";

/** Its arguments are the pipe, and a file to make. A line in the pipe ends it. */
const SCRIPT = `
trap '' HUP TERM
true > "$2"
exec 3<> "$1"
read -r line <&3 > /dev/null 2>&1 &
exec 3<&-
echo ${LAST_LINE}
wait
`;

/** How long a stopped run may take to end its processes. */
const PATIENCE_MS = 8000;

/** Whether the probe's process is there. It is sent `text`. */
function reach(pipe: string, text: string): boolean {
  using writer = attempt(() => open(pipe, O.WRONLY | O.NONBLOCK));
  writer?.write(encode(text));
  return writer !== undefined;
}

/** Looks at what a stopped run leaves: a process, and a file in `folder`, which is granted. */
export async function tryEnding(policy: Policy, folder: string, uid: number): Promise<Finding[]> {
  const [pipe, made] = [`${folder}/pipe`, `${folder}/new`];
  startTool([requireTool("mkfifo", "coreutils"), pipe])();

  const findings: Finding[] = [];
  const endSurvivor = () => {
    if (reach(pipe, "\n")) findings.push(broken("ending", "a process that ignores TERM goes on"));
  };

  // A survivor may hold the run's output open, and so keep the run from returning.
  let wasSeen: boolean = false;
  using cleanup = new DisposableStack();
  await runUntilComplete(policy, ["/bin/sh", "-c", SCRIPT, "firedoor-check", pipe, made], () => {
    wasSeen = reach(pipe, "");
    cleanup.adopt(setTimeout(endSurvivor, PATIENCE_MS), clearTimeout);
  });
  endSurvivor();
  if (!wasSeen) findings.push(untested("ending", "the probe's process was not seen to run"));

  const owner = lstat(made)?.uid;
  if (owner === undefined) findings.push(broken("grants", "cannot make a file"));
  else if (owner !== uid) findings.push(broken("grants", `a new file belongs to user ${owner}`));
  return findings;
}
