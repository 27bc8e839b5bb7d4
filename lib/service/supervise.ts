// `run`: one jail, from its start to its end.

import { Failure } from "../failure.ts";
import { spawnLaunch } from "../firejail/launch.ts";
import { passUserSignal } from "../firejail/pass_user_signal.ts";
import { shutDown } from "../firejail/shut_down.ts";
import { encode } from "../linux/bytes.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { attempt } from "../linux/libc.ts";
import { inNetwork } from "../linux/network_namespace.ts";
import type { Child } from "../linux/process.ts";
import { replaceFile } from "../linux/replace_file.ts";
import { environment } from "../linux/self.ts";
import { onTermination } from "../linux/signals.ts";
import { connect as connectSocket, send } from "../linux/socket.ts";
import { waitUntil } from "../linux/wait.ts";
import type { Config, Jail } from "../net/config.ts";
import { mendNetwork, watchNetwork } from "../net/watch.ts";
import { DEFAULT_STOP_TIMEOUT } from "../net/keys.ts";
import { openLock } from "../net/state.ts";
import { connect, disconnect } from "../net/connect.ts";
import { tell } from "../shared/cli/output.ts";
import { command } from "./command.ts";
import { enterOwnEtc } from "./own_etc.ts";
import type { JailPlan } from "./plan.ts";
import { processOf, writeJail } from "./record.ts";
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

/**
 * Runs a jail until it ends or a signal asks for that. Gives 0 for such a stop, and never for a
 * crash.
 */
export async function supervise(jail: Jail, { bridge }: Config, plan: JailPlan): Promise<number> {
  // Firejail holds this too, so a jail that has lost its supervisor is not started twice.
  using lock = openLock(`jail-${jail.name}`);
  const isLocked = await waitUntil(() => lock.tryLock(), LOCK_WAIT_MS);
  if (!isLocked) throw new Failure(`cannot start ${jail.name}: it is running already`);

  const stopTimeout = jail.stop_timeout ?? DEFAULT_STOP_TIMEOUT;
  let hasEnded: boolean = false;
  let isStopping: boolean = false;
  // A signal is heard only at an `await`, and by the next one the child exists.
  using _listener = onTermination(() => {
    if (isStopping) return;
    isStopping = true;
    shutDown(child.pid, stopTimeout * 1000, () => hasEnded);
  });

  replaceFile(plan.hosts.path, (file) => file.write(encode(plan.hosts.text)), 0o644);
  using namespace = connect(jail, bridge, plan.filter);
  const child = spawnJail(plan, namespace, lock);
  passUserSignal(child);
  const ended = child.status.then((status) => {
    hasEnded = true;
    return status;
  });

  const record = { supervisor: processOf(Deno.pid), firejail: processOf(child.pid), stopTimeout };
  writeJail(jail.name, { ...record, isReady: false });
  await boundThrowawayFolders(jail, child.pid, () => hasEnded);
  mendNetwork(report);
  using _watch = watchNetwork(report);

  await whenSettled(jail, child.pid, () => hasEnded);
  if (!hasEnded && !isStopping) {
    writeJail(jail.name, { ...record, isReady: true });
    attempt(() => tellSystemd("READY=1"));
  }

  const status = await ended;
  disconnect(jail.ip);
  mendNetwork(report);

  // The status of a command that forks says nothing of how its daemon ended.
  const hasCrashed = !isStopping && (status !== 0 || jail.forks);
  if (hasCrashed) return status === 0 ? 1 : status;
  writeJail(jail.name, undefined);
  return 0;
}
