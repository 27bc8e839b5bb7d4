// `start` and `stop`, which act on a jail's supervisor.

import { dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { shutDown } from "../firejail/shut_down.ts";
import { installedCommand } from "../shared/installation/location.ts";
import { decode } from "../linux/bytes.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { ensureDir } from "../linux/files.ts";
import { spawn } from "../linux/process.ts";
import { signalProcess } from "../linux/process_tree.ts";
import { environment } from "../linux/self.ts";
import { waitUntil } from "../linux/wait.ts";
import type { Config, Jail } from "../net/config.ts";
import { openLock } from "../net/state.ts";
import { isAlive, type JailRecord, readJail, stateOf, writeJail } from "./record.ts";

/** Where `start` appends a jail's output. */
export function logPath({ log, name }: Jail): string {
  return log ?? `/var/log/firedoor/${name}.log`;
}

/** Keeps two calls from starting or stopping one jail at once. */
function takeTurn(name: string): Descriptor {
  const turn = openLock(`control-${name}`);
  turn.lock();
  return turn;
}

function lastOutput(log: Descriptor, from: number): string {
  if (log.stat().kind !== "file") return "";
  using reader = open(`/proc/self/fd/${log.fd}`);
  reader.seek(Math.max(from, log.stat().size - 1000));
  return decode(reader.read(new Uint8Array(1000))).trim().split("\n").slice(-5).join("\n");
}

/** Starts a jail in the background, unless it runs. Throws a `Failure` with its last output if it ends at once. */
export async function startJail(jail: Jail, { file }: Config): Promise<void> {
  const { name } = jail;
  using _ = takeTurn(name);
  if (stateOf(readJail(name)) === "running") return;
  ensureDir(dirname(logPath(jail)), 0o755);
  // The log may lie in a folder that the jail can write to, and so put a link in.
  using log = open(logPath(jail), O.WRONLY | O.CREAT | O.APPEND | O.NOFOLLOW | O.NONBLOCK, 0o640);
  const { size } = log.stat();
  const { NOTIFY_SOCKET: _notMine, ...inherited } = environment();
  const supervisor = spawn(
    {
      argv: [installedCommand("service"), "run", `--config=${file}`, name],
      env: inherited,
      cwd: "/",
      detached: true,
    },
    { stdin: "null", stdout: log, stderr: log },
  );
  let status: number | undefined;
  supervisor.status.then((code) => status = code);

  // The record need not name the process that was started here: uutils' env may run a script as its child.
  const isReady = (record: JailRecord | undefined) =>
    stateOf(record) === "running" && record!.isReady;
  await waitUntil(() => status !== undefined || isReady(readJail(name)));
  if (status === undefined) return;
  const said = lastOutput(log, size);
  const hint = status === 0 ? "; if it leaves a daemon, set forks = true" : "";
  throw new Failure(
    `cannot start ${name}: it ended at once with status ${status}${
      said ? `, saying ${quote(said)}` : ""
    }${hint}`,
  );
}

/** Stops a jail, if it runs. No process of it is left when this resolves. */
export async function stopJail(name: string): Promise<void> {
  using _ = takeTurn(name);
  const record = readJail(name);
  if (!record) return;
  const { supervisor, firejail, stopTimeout } = record;
  if (isAlive(supervisor)) {
    signalProcess(supervisor.pid, "SIGTERM");
    if (!await waitUntil(() => !isAlive(supervisor), stopTimeout * 1000 + 5000)) {
      signalProcess(supervisor.pid, "SIGKILL");
    }
  }
  await shutDown(firejail.pid, stopTimeout * 1000, () => !isAlive(firejail));
  writeJail(name, undefined);
}
