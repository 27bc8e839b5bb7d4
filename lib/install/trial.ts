// Tries an installation before it is trusted: first that each command starts, then real work in
// real sandboxes.

import { VERSION } from "../shared/cli/command.ts";
import { quote } from "../failure.ts";
import { inspectHost } from "../firejail/host.ts";
import { findObstacles } from "../firejail/obstacles.ts";
import { attempt } from "../linux/libc.ts";
import { capture } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { ADMIN_PATH } from "../linux/tool.ts";
import { LAYOUT } from "../shared/installation/location.ts";
import { SCRIPTS } from "./build.ts";
import { workFolder } from "./work_folder.ts";

/** One call of a command, and all that it has to print. */
interface Step {
  script: string;
  args: string[];
  expected: string;
}

const WORD = "sandboxed";

/**
 * The least that a brokered app has. A stock profile might hide the prefix, which is not the
 * build's fault.
 */
const APP_PROFILE = "caps.drop all\nnonewprivs\nnet none\nprivate\n";

/** What went wrong in a step, if anything did. */
function takeStep(prefix: string, { script, args, expected }: Step): string | undefined {
  const name = `firedoor-${script}`;
  const { FIREJAIL_BIN, PATH = ADMIN_PATH } = environment();
  const env: Record<string, string> = { PATH };
  if (FIREJAIL_BIN) env.FIREJAIL_BIN = FIREJAIL_BIN;

  const argv = [`${prefix}/${LAYOUT.commands}/${name}`, ...args];
  const result = attempt(() => {
    const finish = capture({ argv, env, cwd: "/" });
    return finish();
  });

  if (!result) return `${name} cannot be started`;
  if (result.status === 0 && result.output === expected) return undefined;
  return `${name} says ${quote(result.output.trim())}, with status ${result.status}`;
}

function firstFault(prefix: string, steps: readonly Step[]): string | undefined {
  for (const step of steps) {
    const fault = takeStep(prefix, step);
    if (fault) return fault;
  }
  return undefined;
}

/** What keeps a command under `prefix` from starting, if anything does. */
export function faultAtStart(prefix: string): string | undefined {
  const steps = SCRIPTS.map((script) => ({
    script,
    args: ["--version"],
    expected: `firedoor-${script} ${VERSION}\n`,
  }));
  return firstFault(prefix, steps);
}

/** Why no sandbox can be had here, whatever is installed. */
export function firejailProblem(): string | undefined {
  return findObstacles(inspectHost()).at(0)?.problem;
}

/**
 * What keeps the commands under `prefix` from opening a file, running a command or serving a
 * request.
 */
export function faultInSandboxes(prefix: string): string | undefined {
  using work = workFolder();
  const file = `${work.path}/file.txt`;
  const profile = `${work.path}/app.profile`;
  Deno.writeTextFileSync(file, `${WORD}\n`);
  Deno.writeTextFileSync(profile, APP_PROFILE);

  // Inside, env finds the shim under the name echo, and the broker starts the real one.
  const brokered = [
    `--profile=${profile}`,
    `--log=${work.path}/log`,
    "--allow=launch echo wait",
    "env",
    "echo",
    WORD,
  ];
  return firstFault(prefix, [
    { script: "open", args: ["--viewer=cat", file], expected: `${WORD}\n` },
    { script: "run", args: ["--timeout=1m", "echo", WORD], expected: `${WORD}\n` },
    { script: "broker", args: brokered, expected: `${WORD}\n` },
  ]);
}
