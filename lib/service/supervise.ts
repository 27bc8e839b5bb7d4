// `run`: one jail, from its start to its end.

import { Failure } from "../failure.ts";
import { spawnLaunch } from "../firejail/launch.ts";
import { passUserSignal } from "../firejail/pass_user_signal.ts";
import { whenProgramRuns } from "../firejail/running.ts";
import { shutDown } from "../firejail/shut_down.ts";
import { encode } from "../linux/bytes.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { attempt } from "../linux/libc.ts";
import { rememberMounts } from "../linux/mount_namespace.ts";
import { inNetwork } from "../linux/network_namespace.ts";
import type { Child } from "../linux/process.ts";
import { replaceFile } from "../linux/replace_file.ts";
import { environment } from "../linux/self.ts";
import { onTermination } from "../linux/signals.ts";
import { connect as connectSocket, send } from "../linux/socket.ts";
import { waitUntil } from "../linux/wait.ts";
import type { Config, Jail } from "../net/config.ts";
import { configIdentity } from "../net/converge.ts";
import { watchNetwork } from "../net/watch.ts";
import { DEFAULT_STOP_TIMEOUT } from "../net/keys.ts";
import { openLock, recordedJails } from "../net/state.ts";
import { connect, disconnect } from "../net/connect.ts";
import { tell } from "../shared/cli/output.ts";
import { command } from "./command.ts";
import { daemonEndingNow, describeEnding, endingNow, timeIn } from "./ending.ts";
import { followLink } from "./follow_link.ts";
import { enterOwnEtc } from "./own_etc.ts";
import type { JailPlan } from "./plan.ts";
import { type Ending, type JailRecord, processOf, runningJail, writeJail } from "./record.ts";
import { nextPause, restartsAfter } from "./restart.ts";
import { makeRunFolders } from "./run_folders.ts";
import { boundThrowawayFolders } from "./throwaway_size.ts";
import { whenSettled } from "./when_settled.ts";

const LOCK_WAIT_MS = 300;

function report(message: string): void {
  tell(command, message);
}

function tellSystemd(message: string): void {
  const path = environment().NOTIFY_SOCKET;
  if (!path) return;

  using socket = connectSocket(path, "datagram");
  send(socket, encode(message));
}

/** Starts firejail in the jail's network and /etc. It holds `lock` while it lives. */
function spawnJail(
  { launch, etc, runFolders }: JailPlan,
  namespace: Descriptor,
  lock: Descriptor,
): Child {
  makeRunFolders(runFolders);
  if (etc) enterOwnEtc(etc);

  // In a session of its own, a Ctrl-C reaches the jail only through this process, and the jail has
  // no terminal to type into.
  const detached = { ...launch, detached: true };
  return inNetwork(namespace, () => spawnLaunch(detached, { stdin: "null" }, [lock]));
}

/** What stays the same from one start of a jail to the next. */
interface Charge {
  jail: Jail;
  config: Config;
  plan: JailPlan;
  lock: Descriptor;
  /** The file that gets the output, if `start` has started this supervisor. */
  log: string | undefined;
  stopping: AbortSignal;
}

/** How one run of a jail went. */
interface Life {
  record: JailRecord;
  /** Undefined after a stop that was asked for. */
  ended?: Ending;
}

/** Taking the address would cut off the jail that has it. */
export function requireFreeAddress({ name, ip }: Jail): void {
  const holder = recordedJails().find((other) => runningJail(other)?.ip === ip);
  if (holder === undefined) return;
  throw new Failure(`cannot start ${name}: ${holder} still runs at ${ip}; stop or restart it`);
}

/** Starts the jail, and waits for its end. */
async function runOnce({ jail, config, plan, lock, log, stopping }: Charge): Promise<Life> {
  requireFreeAddress(jail);
  replaceFile(plan.hosts.path, (file) => file.write(encode(plan.hosts.text)), 0o644);
  using namespace = connect(jail, config.bridge, plan.filter);
  const child = spawnJail(plan, namespace, lock);
  passUserSignal(child);

  let hasEnded: boolean = false;
  const exit = child.status.finally(() => hasEnded = true);
  const stopTimeout = jail.stop_timeout ?? DEFAULT_STOP_TIMEOUT;
  // A signal is heard only at an `await`, so none has been missed.
  const stop = () => shutDown(child.pid, stopTimeout * 1000, () => hasEnded);
  stopping.addEventListener("abort", stop);

  const record: JailRecord = {
    supervisor: processOf(Deno.pid),
    firejail: processOf(child.pid),
    stopTimeout,
    isReady: false,
    config: configIdentity(config.file),
    ip: jail.ip,
    command: jail.command,
    after: jail.after,
    log,
  };
  writeJail(jail.name, record);
  await whenProgramRuns(child.pid, () => hasEnded);
  boundThrowawayFolders(jail, child.pid);

  await Promise.all([whenSettled(jail, child.pid, () => hasEnded), followLink(report)]);
  if (!hasEnded && !stopping.aborted) {
    record.isReady = true;
    writeJail(jail.name, record);
    attempt(() => tellSystemd("READY=1"));
  }

  const status = await exit;
  stopping.removeEventListener("abort", stop);
  if (stopping.aborted) return { record };
  return { record, ended: jail.forks && status === 0 ? daemonEndingNow() : endingNow(status) };
}

/** Records an end, and makes the jail's ports refuse. Only a failure leaves a record behind. */
async function bury(
  { name, ip }: Jail,
  { record, ended }: Life,
  restartsAt?: string,
): Promise<void> {
  const isDead = ended !== undefined && (ended.status !== 0 || restartsAt !== undefined);
  if (isDead) writeJail(name, { ...record, ended, restartsAt });

  disconnect(ip);
  await followLink(report);
  if (!isDead) writeJail(name, undefined);
}

/**
 * Runs a jail until it ends or a signal asks for that. Gives 0 for such a stop, and never for a
 * crash. With a `log`, `start` has started it, so no other program sees to its `restart` key.
 */
export async function supervise(
  jail: Jail,
  config: Config,
  plan: JailPlan,
  log?: string,
): Promise<number> {
  // Firejail holds this too, so a jail that has lost its supervisor is not started twice.
  using lock = openLock(`jail-${jail.name}`);
  const isLocked = await waitUntil(() => lock.tryLock(), LOCK_WAIT_MS);
  if (!isLocked) throw new Failure(`cannot start ${jail.name}: it is running already`);

  const stop = new AbortController();
  using _listener = onTermination(() => stop.abort());
  using _watch = watchNetwork(report);
  const charge = { jail, config, plan, lock, log, stopping: stop.signal };
  const policy = log === undefined ? "no" : jail.restart ?? "no";
  let pauseMs: number | undefined;

  while (!stop.signal.aborted) {
    // Each start makes its /etc from the host's.
    using _mounts = policy === "no" ? undefined : rememberMounts();
    const began = performance.now();
    const life = await runOnce(charge);
    const { ended } = life;

    // `start` fails for a jail that never gets ready, and logs that itself.
    const failsStart = log !== undefined && pauseMs === undefined && !life.record.isReady;
    if (!ended || failsStart || !restartsAfter(ended, policy)) {
      if (ended && !failsStart) report(`${jail.name} ${describeEnding(ended)}`);
      await bury(jail, life);
      return ended ? ended.status ?? 1 : 0;
    }

    pauseMs = nextPause(pauseMs, performance.now() - began);
    report(`${jail.name} ${describeEnding(ended)}; it starts again in ${pauseMs / 1000} s`);
    await bury(jail, life, timeIn(pauseMs));
    await waitUntil(() => stop.signal.aborted, pauseMs);
  }

  writeJail(jail.name, undefined);
  return 0;
}
