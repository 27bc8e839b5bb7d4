// A sandbox as bubblewrap's command line.
//
//   bwrap ── the sandbox's first process (sh) ── the sandbox's command

import { Failure } from "../../../failure.ts";
import { accountLines } from "../../../firejail/account_names.ts";
import type { Host } from "../../../firejail/host.ts";
import { keptPrivileges, readsAll } from "../../../firejail/others_files.ts";
import { packCommand } from "../../../firejail/pack_command.ts";
import { programVariables } from "../../../firejail/plan.ts";
import type { Launch, Sandbox } from "../../../firejail/sandbox.ts";
import { validateSandbox } from "../../../firejail/validate_sandbox.ts";
import { encode } from "../../../linux/bytes.ts";
import { isExecutable } from "../../../linux/find_program.ts";
import { PERL } from "../../perl.ts";
import { compileFilter } from "./filter.ts";
import { requireGrant } from "../grants.ts";
import { addInput, type Inputs } from "./inputs.ts";
import { planMounts } from "./mounts.ts";

/** How to start bubblewrap. */
export interface BubblewrapLaunch extends Launch {
  /** `argv` again, with each option on a line of its own. */
  lines: string[][];
  inputs: Inputs;
}

/** Bubblewrap takes 9000 words in all, so a command with more than this travels in variables. */
const LONGEST_COMMAND = 1000;

/** With -t, Perl ignores the PERL5OPT and PERL5LIB that are meant for the command. */
const BARE_PERL = `${PERL} -t`;

/**
 * The first process. With bubblewrap's own, bubblewrap would exit while processes are still left.
 * This one stays until the last has ended, and may be root's, so it takes nothing from `PATH`.
 */
const INIT = [
  '"$@"',
  "status=$?",
  "exec 0<&- 1>&- 2>&- 3<&- 4<&- 5<&- 6<&- 7<&- 8<&- 9<&-",
  "kill -0 -1 || exit $status",
  // A shell cannot wait for orphans, and the meter of `totalMemory` would count its `sleep`.
  `${BARE_PERL} -e 1 && exec ${BARE_PERL} -e "1 while wait > 0; exit $status"`,
  "while kill -0 -1; do /bin/sleep 0.05; done",
  "exit $status",
].join("; ");

const LIMIT_OPTIONS: Readonly<Record<string, string>> = {
  memory: "--as",
  cpuSeconds: "--cpu",
  fileSize: "--fsize",
  processes: "--nproc",
};

/** A program of util-linux, from a folder that the sandbox sees too. */
function systemTool(name: string): string {
  const path = [`/usr/bin/${name}`, `/bin/${name}`].find(isExecutable);
  if (!path) throw new Failure(`cannot find ${name}: install the util-linux package`);
  return path;
}

/** The words that set the limits. The first process needs them too, being in the command's reach. */
function limitPrefix({ limits = {} }: Sandbox): string[] {
  const options = Object.entries(limits)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${LIMIT_OPTIONS[name]}=${value}`);
  return options.length > 0 ? [systemTool("prlimit"), ...options, "--"] : [];
}

/** Whether this is a root that may make namespaces. One in a container often may not. */
function isFullRoot({ user, enclosure }: Host): boolean {
  return user.uid === 0 && enclosure !== "sandbox";
}

/**
 * The sandbox gets the host's own /dev/null and the like, and root, who owns those, could change
 * their modes. So root's bubblewrap starts where they are mounted read-only.
 */
function deviceGuard(host: Host): string[][] {
  if (host.user.uid !== 0) return [];

  const asRoot = isFullRoot(host) ? [] : ["--map-root-user"];
  const script = `${systemTool("mount")} -n -o remount,bind,ro /dev && exec "$@"`;
  return [[systemTool("unshare"), ...asRoot, "--mount", "/bin/sh", "-c", script, "firedoor-run"]];
}

/** Bubblewrap's options on privileges, and the words to put before the first process. */
function planPrivileges(
  sandbox: Sandbox,
  kept: readonly string[],
  host: Host,
): { options: string[]; prefix: string[] } {
  if (!isFullRoot(host)) {
    if (sandbox.becomesUser) {
      throw new Failure("cannot run as another user: for that, root needs CAP_SYS_ADMIN");
    }
    return { options: ["--unshare-user", "--cap-drop", "ALL"], prefix: [] };
  }

  // Root gets no user namespace, which would know no other user. Without one, bubblewrap leaves
  // the bounding set full, so `setpriv` is given the capability to empty that.
  const added = [...kept, "setpcap"].flatMap((name) => ["--cap-add", `CAP_${name.toUpperCase()}`]);
  const bounding = ["-all", ...kept.map((name) => `+${name}`)].join();
  return {
    options: ["--cap-drop", "ALL", ...added],
    prefix: [systemTool("setpriv"), `--bounding-set=${bounding}`, "--inh-caps=-all", "--"],
  };
}

/** What names an account from a directory service, which the sandbox cannot reach. */
function planAccount({ user }: Host, inputs: Inputs): string[][] {
  return Object.entries(accountLines(user) ?? {}).map(([name, lines]) => {
    const text = encode(`${lines.join("\n")}\n`);
    return ["--ro-bind-data", addInput(inputs, text), `/etc/${name}`];
  });
}

/**
 * Turns a sandbox into the command line of the bubblewrap at `program`.
 *
 * @throws {Failure} If the sandbox is not valid, or cannot be had in full.
 */
export function planBubblewrap(sandbox: Sandbox, host: Host, program: string): BubblewrapLaunch {
  validateSandbox(sandbox);
  const { read = [], write = [], command } = sandbox;
  const grants = [
    ...read.map((path) => requireGrant(path, "read", host)),
    ...write.map((path) => requireGrant(path, "write", host)),
  ];
  const kept = keptPrivileges(sandbox, grants, host);
  const privileges = planPrivileges(sandbox, kept.capabilities, host);

  // On the command line all users would see them, and in its environment bubblewrap would obey them.
  const fitted = command.length > LONGEST_COMMAND ? packCommand(command) : { command, env: {} };
  const variables = Object.entries({ ...programVariables(sandbox, host), ...fitted.env })
    .flatMap(([name, value]) => ["--setenv", name, value]);

  const inputs: Inputs = new Map();
  const lines = [
    ...deviceGuard(host),
    [program],
    ["--unshare-pid", "--as-pid-1", "--die-with-parent"],
    ["--unshare-ipc"],
    ...sandbox.network === "host" ? [] : [["--unshare-net"]],
    privileges.options,
    ["--seccomp", addInput(inputs, compileFilter(Deno.build.arch))],
    ["--args", addInput(inputs, variables)],
    ...planMounts(sandbox, { grants, host, inputs, readsAll: readsAll(kept) }),
    ...planAccount(host, inputs),
    ["--", ...privileges.prefix, ...limitPrefix(sandbox), "/bin/sh", "-c", INIT, "firedoor-init"],
    [...fitted.command],
  ];
  return { argv: lines.flat(), env: {}, cwd: "/", lines, inputs };
}
