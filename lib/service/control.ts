// `start` and `stop`, which act on a jail's supervisor.

import { shutDown } from "../firejail/shut_down.ts";
import { installedCommand } from "../shared/installation/location.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { type Child, spawn } from "../linux/process.ts";
import { signalProcess } from "../linux/process_tree.ts";
import { environment } from "../linux/self.ts";
import { waitUntil } from "../linux/wait.ts";
import type { Config, Jail } from "../net/config.ts";
import { disconnect } from "../net/connect.ts";
import { tell } from "../shared/cli/output.ts";
import { command } from "./command.ts";
import { endedAtOnce, lastOutput } from "./ended_at_once.ts";
import { describeEnding, endingNow, recordUnseenEnding } from "./ending.ts";
import { followLink } from "./follow_link.ts";
import { appendToLog, logPath, openLog } from "./log_file.ts";
import { isAlive, type JailRecord, openTurn, readJail, runningJail, writeJail } from "./record.ts";
import { addressOf } from "./status.ts";
import { beginToStopUnit, runsUnderUnit } from "./systemd.ts";

/** How much longer than its jail a supervisor gets to end. */
const SUPERVISOR_GRACE_MS = 5000;

/** By this variable, `start` tells a supervisor of itself, and where the output goes. */
export const STARTED_WITH_LOG = "FIREDOOR_STARTED_WITH_LOG";

/** The wait must not block, since this process may have the turn of a jail that another wants. */
async function takeTurn(name: string): Promise<Descriptor> {
  const turn = openTurn(name);
  await waitUntil(() => turn.tryLock());
  return turn;
}

function spawnSupervisor(name: string, configFile: string, log: Descriptor): Child {
  const argv = [installedCommand("service"), "run", `--config=${configFile}`, name];
  const { NOTIFY_SOCKET: _notMine, ...env } = environment();

  return spawn(
    { argv, env: { ...env, [STARTED_WITH_LOG]: log.name }, cwd: "/", detached: true },
    { stdin: "null", stdout: log, stderr: log },
  );
}

async function endSupervisor({ supervisor, stopTimeout }: JailRecord): Promise<void> {
  if (!isAlive(supervisor)) return;

  signalProcess(supervisor.pid, "SIGTERM");
  const limitMs = stopTimeout * 1000 + SUPERVISOR_GRACE_MS;
  const hasEnded = await waitUntil(() => !isAlive(supervisor), limitMs);
  if (!hasEnded) signalProcess(supervisor.pid, "SIGKILL");
}

/**
 * Starts a jail in the background, unless it runs. The network is up. Throws a `Failure` with its
 * last output if it ends at once.
 */
export async function startJail(jail: Jail, { file }: Config): Promise<void> {
  const { name } = jail;
  using _turn = await takeTurn(name);
  if (runningJail(name)) return;

  // A dead jail's supervisor may be waiting to start it again.
  recordUnseenEnding(name);
  const earlier = readJail(name);
  if (earlier) await endSupervisor(earlier);

  using log = openLog(logPath(jail));
  const earlierSize = log.stat().size;
  let status: number | undefined;
  spawnSupervisor(name, file, log).status.then((code) => {
    status = code;
  });

  // The record need not name the process that was started here: uutils' env may run a script as
  // its child.
  const isReady = () => {
    const record = readJail(name);
    return record?.isReady && record.supervisor.pid !== earlier?.supervisor.pid;
  };
  await waitUntil(() => status !== undefined || isReady());
  if (status === undefined) return;

  const output = lastOutput(log, earlierSize);
  appendToLog(log.name, `${name} ${describeEnding(endingNow(status))}`);
  throw endedAtOnce(jail, status, output);
}

/** Stops a jail, if it runs. No process of it is left when this resolves, and its ports refuse. */
export async function stopJail(name: string): Promise<void> {
  using _turn = await takeTurn(name);
  recordUnseenEnding(name);
  const record = readJail(name);
  if (!record) return;

  const { firejail, stopTimeout } = record;
  const ip = isAlive(firejail) ? addressOf(record) : undefined;
  if (runsUnderUnit(name, record)) beginToStopUnit(name);
  await endSupervisor(record);

  // The jail may have outlived its supervisor.
  await shutDown(firejail.pid, stopTimeout * 1000, () => !isAlive(firejail));

  // A supervisor of release 0.1.0 removes its record too, but leaves the ports as they are.
  const hasTidiedUp = readJail(name) === undefined && record.config !== undefined;
  if (hasTidiedUp) return;
  if (ip !== undefined) disconnect(ip);
  await followLink((message) => tell(command, message));
  writeJail(name, undefined);
}
