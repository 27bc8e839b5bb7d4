// When a service counts as started. Few say so themselves, so this goes by what they do.

import { sandboxedProgram, sandboxInit } from "../firejail/running.ts";
import { readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { argumentsOf, childrenOf, sessionOf } from "../linux/process_tree.ts";
import { waitUntil } from "../linux/wait.ts";
import type { Jail } from "../net/config.ts";

/** How long a command that forks may take to return. */
const FORKING_MS = 60_000;
/** How long a service has to live if it listens on no port, and how long once it does. */
const SILENT_MS = 1000;
const LISTENING_MS = 150;
/** How long firejail may take to end after its last process. */
const ENDING_MS = 2000;

/** A row of /proc/net/tcp in the state LISTEN. */
const LISTENING_SOCKET = /^ *\d+: \S+ \S+ 0A /m;
/** A row of /proc/net/sockstat. */
const NO_SOCKETS = /^TCP6?: inuse 0\b/m;

function listens(firejail: number): boolean {
  const read = (table: string) => attempt(() => readText(`/proc/${firejail}/net/${table}`));

  // To list a namespace's sockets, the kernel goes through all the machine's. Its count is cheap.
  return ["", "6"].some((version) =>
    !NO_SOCKETS.test(read(`sockstat${version}`) ?? "") &&
    LISTENING_SOCKET.test(read(`tcp${version}`) ?? "")
  );
}

function runsCommand(firejail: number, command: readonly string[]): boolean {
  const init = sandboxInit(firejail);
  if (init === undefined) return false;

  // A daemon may have its command's arguments, and has a session of its own.
  return childrenOf(init).some((pid) =>
    sessionOf(pid) === sessionOf(firejail) && argumentsOf(pid).join("\0").endsWith(command.at(-1)!)
  );
}

/** Resolves once the service that a firejail has started has got past its start, or has ended. */
export async function whenSettled(
  { command, forks }: Jail,
  firejail: number,
  hasEnded: () => boolean,
): Promise<void> {
  if (forks) await waitUntil(() => hasEnded() || !runsCommand(firejail, command), FORKING_MS);

  const listensOrHasEnded = await waitUntil(() => hasEnded() || listens(firejail), SILENT_MS);
  if (listensOrHasEnded) await waitUntil(hasEnded, LISTENING_MS);

  if (!sandboxedProgram(firejail)) await waitUntil(hasEnded, ENDING_MS);
}
