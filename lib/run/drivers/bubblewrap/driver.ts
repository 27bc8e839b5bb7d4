// The bubblewrap driver. Its processes have the shape of firejail's, one outside and the first one
// inside, so they are found and ended in the same way.

import { Failure, quote } from "../../../failure.ts";
import { VIRTUAL_FOLDERS } from "../../../firejail/grants.ts";
import { type Host, inspectHostWithoutFirejail } from "../../../firejail/host.ts";
import { lacksOrphan, sandboxInit } from "../../../firejail/running.ts";
import { killSandbox, shutDown } from "../../../firejail/shut_down.ts";
import { decode } from "../../../linux/bytes.ts";
import { memoryFile } from "../../../linux/descriptor.ts";
import { isWithinAny, realPath } from "../../../linux/files.ts";
import { findProgram, isExecutable } from "../../../linux/find_program.ts";
import { type Invocation, runInBackground, spawn, type Streams } from "../../../linux/process.ts";
import { childrenOf } from "../../../linux/process_tree.ts";
import { shellQuote } from "../../../shared/cli/shell_quote.ts";
import type { Driver, Enclosure, Wiring } from "../driver.ts";
import { requireGrant } from "../grants.ts";
import { describeInput, openInput } from "./inputs.ts";
import { type BubblewrapLaunch, planBubblewrap } from "./plan.ts";

/** What a trial's command prints. */
const GREETING = "inside";

const MESSAGE_LIMIT = 1000;

/** What bubblewrap says if the kernel, or a sandbox around it, keeps it from its namespaces. */
const NO_NAMESPACES = /namespace|uid.map|not permitted|permission denied/i;

/** The path of bubblewrap. Throws a `Failure` that says why there is none. */
function requireBubblewrap(): string {
  const override = Deno.env.get("BWRAP_BIN") || undefined;
  const found = override?.includes("/") ? override : findProgram(override ?? "bwrap");
  if (found && isExecutable(found)) return realPath(found);

  if (override === undefined) {
    throw new Failure("bubblewrap is not installed; install the bubblewrap package");
  }
  throw new Failure(`BWRAP_BIN names ${quote(override)}, which is no program; correct or unset it`);
}

/** Has `begin` start a launch. Bubblewrap would hand on any descriptor that it inherits. */
function withInputs<T>(
  launch: BubblewrapLaunch,
  { passed: others, messages }: Pick<Wiring, "passed" | "messages">,
  begin: (invocation: Invocation, streams: Streams) => T,
): T {
  using opened = new DisposableStack();
  const passed = new Map(others);
  for (const [number, input] of launch.inputs) passed.set(number, opened.use(openInput(input)));

  const invocation: Invocation = { ...launch, detached: true, closesOthers: true };
  return begin(invocation, { stdin: "null", stdout: messages, stderr: messages, passed });
}

/** The sandbox needs none of the locks, since the kernel kills it along with this process. */
function start(launch: BubblewrapLaunch, wiring: Wiring): Enclosure {
  const { pid, status } = withInputs(launch, wiring, spawn);
  wiring.watchdog.guard(pid);

  return {
    exited: status,
    // The first process could take back its wish to die with bubblewrap.
    noteStarted: () => wiring.watchdog.guard(pid, sandboxInit(pid)),
    kill: () => killSandbox(pid),
    shutDown: (graceMs, hasEnded) => shutDown(pid, graceMs, hasEnded),
    program() {
      const init = sandboxInit(pid);
      return init === undefined ? undefined : childrenOf(init)[0];
    },
    hasLost: (innerPid) => lacksOrphan(pid, innerPid),
  };
}

/** Builds a sandbox for a trial. Throws a `Failure` that says why that cannot be done. */
function trySandbox(host: Host): void {
  const program = requireBubblewrap();
  const launch = planBubblewrap({ command: ["/bin/echo", GREETING] }, host, program);
  using messages = memoryFile("bubblewrap's messages", new Uint8Array());
  const status = withInputs(launch, { passed: new Map(), messages }, runInBackground)();

  messages.seek(0);
  const lines = decode(messages.read(new Uint8Array(MESSAGE_LIMIT))).trim().split("\n");
  if (status === 0 && lines.includes(GREETING)) return;

  const saying = lines[0] ? `, saying ${quote(lines[0])}` : "";
  const fix = NO_NAMESPACES.test(lines[0])
    ? "it needs leave to make user namespaces and to mount in them"
    : "it has to be bubblewrap 0.5 or later";
  throw new Failure(`${quote(program)} ends with status ${status}${saying}; ${fix}`);
}

/** As a command for bash, since `sh` can name no descriptor above 9. */
function describe({ lines, inputs, cwd }: BubblewrapLaunch): string {
  return [
    `env -i -C ${shellQuote(cwd)}`,
    ...lines.map((words) => words.map(shellQuote).join(" ")),
    ...[...inputs].map(([number, input]) => `${number}< <(${describeInput(input)})`),
  ].join(" \\\n  ");
}

/** Bubblewrap on this host. `BWRAP_BIN` names another than the one on `PATH`. */
export function bubblewrapDriver(): Driver {
  const host = inspectHostWithoutFirejail();
  return {
    name: "bubblewrap",
    host,
    findObstacle() {
      try {
        trySandbox(host);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        return error.message;
      }
    },
    requireGrantable: requireGrant,
    showableLinks: (links) => links.filter((link) => !isWithinAny(link, VIRTUAL_FOLDERS)),
    plan: (sandbox) => planBubblewrap(sandbox, host, requireBubblewrap()),
    describe,
    start,
  };
}
