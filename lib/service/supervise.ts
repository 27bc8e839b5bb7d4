// `run`: one jail, from its start to its end.

import { Failure } from "../failure.ts";
import { spawnLaunch } from "../firejail/launch.ts";
import { passUserSignal } from "../firejail/pass_user_signal.ts";
import { sandboxedProgram, sandboxInit } from "../firejail/running.ts";
import { shutDown } from "../firejail/shut_down.ts";
import { encode } from "../linux/bytes.ts";
import { readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { inNetwork } from "../linux/network_namespace.ts";
import { argumentsOf, childrenOf, sessionOf } from "../linux/process_tree.ts";
import { replaceFile } from "../linux/replace_file.ts";
import { environment } from "../linux/self.ts";
import { onTermination } from "../linux/signals.ts";
import { connect as connectSocket, send } from "../linux/socket.ts";
import { waitUntil } from "../linux/wait.ts";
import type { Config, Jail } from "../net/config.ts";
import { openLock } from "../net/state.ts";
import { connect, disconnect } from "./connect.ts";
import { enterOwnEtc } from "./own_etc.ts";
import type { JailPlan } from "./plan.ts";
import { processOf, writeJail } from "./record.ts";

/** How long a service that listens on no port has to live to count as started, and one that does, in milliseconds. */
const SETTLE = { silent: 1000, listening: 150, forking: 60_000 };

/** Resolves once the service has got past its start, or has ended. */
async function whenSettled(
  { command, forks }: Jail,
  firejail: number,
  hasEnded: () => boolean,
): Promise<void> {
  await waitUntil(() => hasEnded() || sandboxedProgram(firejail));
  // A daemon may have its command's arguments, and has a session of its own.
  const isCommand = (pid: number) =>
    sessionOf(pid) === sessionOf(firejail) && argumentsOf(pid).join("\0").endsWith(command.at(-1)!);
  const listens = () =>
    /^ *\d+: \S+ \S+ 0A /m.test(
      ["tcp", "tcp6"].map((table) => attempt(() => readText(`/proc/${firejail}/net/${table}`)))
        .join("\n"),
    );
  if (forks) {
    await waitUntil(
      () => hasEnded() || !childrenOf(sandboxInit(firejail) ?? 0).some(isCommand),
      SETTLE.forking,
    );
  }
  if (await waitUntil(() => hasEnded() || listens(), SETTLE.silent)) {
    await waitUntil(hasEnded, SETTLE.listening);
  }
  // Firejail takes a moment to end after its last process.
  if (!sandboxedProgram(firejail)) await waitUntil(hasEnded, 2000);
}

function tellSystemd(message: string): void {
  const path = environment().NOTIFY_SOCKET;
  if (!path) return;
  using socket = connectSocket(path, "datagram");
  send(socket, encode(message));
}

/** Runs a jail until it ends or a signal asks for that. Gives 0 for such a stop, and never for a crash. */
export async function supervise(jail: Jail, { bridge }: Config, plan: JailPlan): Promise<number> {
  const { launch, hosts, etc, filter } = plan;
  // Firejail holds this too, so a jail that has lost its supervisor is not started twice.
  using lock = openLock(`jail-${jail.name}`);
  if (!await waitUntil(() => lock.tryLock(), 300)) {
    throw new Failure(`cannot start ${jail.name}: it is running already`);
  }
  const stopTimeout = jail.stop_timeout ?? 10;
  let status: number | undefined;
  const hasEnded = () => status !== undefined;
  let stopping: Promise<void> | undefined;
  using _ = onTermination(() => stopping ??= shutDown(child.pid, stopTimeout * 1000, hasEnded));

  replaceFile(hosts.path, (file) => file.write(encode(hosts.text)), 0o644);
  using namespace = connect(jail, bridge, filter);
  if (etc) enterOwnEtc(etc);
  // In a session of its own, a Ctrl-C reaches the jail only through this process, and the jail has no terminal to type into.
  const child = inNetwork(
    namespace,
    () => spawnLaunch({ ...launch, detached: true }, { stdin: "null" }, [lock]),
  );
  passUserSignal(child);
  const ended = child.status.then((code) => status = code);
  const record = {
    supervisor: processOf(Deno.pid),
    firejail: processOf(child.pid),
    stopTimeout,
    isReady: false,
  };
  writeJail(jail.name, record);
  await whenSettled(jail, child.pid, hasEnded);
  const isReady = !hasEnded();
  if (isReady && !stopping) {
    writeJail(jail.name, { ...record, isReady });
    attempt(() => tellSystemd("READY=1"));
  }
  await ended;
  disconnect(jail.ip);
  // The status of a command that forks says nothing of how its daemon ended.
  if (!stopping && (status !== 0 || jail.forks)) return status || 1;
  writeJail(jail.name, undefined);
  return 0;
}
