// `start` and `stop`, which act on a jail's supervisor.

import { dirname } from "@std/path/posix";
import { shutDown } from "../firejail/shut_down.ts";
import { installedCommand } from "../shared/installation/location.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { ensureDir } from "../linux/files.ts";
import { type Child, spawn } from "../linux/process.ts";
import { signalProcess } from "../linux/process_tree.ts";
import { environment } from "../linux/self.ts";
import { waitUntil } from "../linux/wait.ts";
import type { Config, Jail } from "../net/config.ts";
import { openLock } from "../net/state.ts";
import { endedAtOnce, lastOutput } from "./ended_at_once.ts";
import { isAlive, readJail, stateOf, writeJail } from "./record.ts";

/** How much longer than its jail a supervisor gets to end. */
const SUPERVISOR_GRACE_MS = 5000;

/** Where `start` appends a jail's output. */
function logPath({ log, name }: Jail): string {
  return log ?? `/var/log/firedoor/${name}.log`;
}

/** Keeps two calls from starting or stopping one jail at once. */
function takeTurn(name: string): Descriptor {
  const turn = openLock(`control-${name}`);
  turn.lock();
  return turn;
}

function openLog(jail: Jail): Descriptor {
  const path = logPath(jail);
  ensureDir(dirname(path), 0o755);
  // The log may lie in a folder that the jail can write to, and so put a link in.
  return open(path, O.WRONLY | O.CREAT | O.APPEND | O.NOFOLLOW | O.NONBLOCK, 0o640);
}

function spawnSupervisor(name: string, configFile: string, log: Descriptor): Child {
  const argv = [installedCommand("service"), "run", `--config=${configFile}`, name];
  const { NOTIFY_SOCKET: _notMine, ...env } = environment();

  return spawn(
    { argv, env, cwd: "/", detached: true },
    { stdin: "null", stdout: log, stderr: log },
  );
}

/**
 * The record need not name the process that was started here: uutils' env may run a script as its
 * child.
 */
function isReady(name: string): boolean {
  const record = readJail(name);
  return record !== undefined && stateOf(record) === "running" && record.isReady;
}

/**
 * Starts a jail in the background, unless it runs. Throws a `Failure` with its last output if it
 * ends at once.
 */
export async function startJail(jail: Jail, { file }: Config): Promise<void> {
  const { name } = jail;
  using _turn = takeTurn(name);
  if (stateOf(readJail(name)) === "running") return;

  using log = openLog(jail);
  const earlierSize = log.stat().size;
  let status: number | undefined;
  spawnSupervisor(name, file, log).status.then((code) => {
    status = code;
  });

  await waitUntil(() => status !== undefined || isReady(name));
  if (status !== undefined) throw endedAtOnce(jail, status, lastOutput(log, earlierSize));
}

/** Stops a jail, if it runs. No process of it is left when this resolves. */
export async function stopJail(name: string): Promise<void> {
  using _turn = takeTurn(name);
  const record = readJail(name);
  if (!record) return;
  const { supervisor, firejail } = record;
  const timeoutMs = record.stopTimeout * 1000;

  if (isAlive(supervisor)) {
    signalProcess(supervisor.pid, "SIGTERM");
    const hasEnded = await waitUntil(() => !isAlive(supervisor), timeoutMs + SUPERVISOR_GRACE_MS);
    if (!hasEnded) signalProcess(supervisor.pid, "SIGKILL");
  }

  // The jail may have outlived its supervisor.
  await shutDown(firejail.pid, timeoutMs, () => !isAlive(firejail));
  writeJail(name, undefined);
}
