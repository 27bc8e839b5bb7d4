import { resolve } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { SYSTEM_FOLDERS } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import type { Sandbox } from "../firejail/sandbox.ts";
import { isWithin, realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { environment } from "../linux/self.ts";
import { stat } from "../linux/stat.ts";
import { grantsOf, requireProgram } from "../shared/programs/real_program.ts";
import { policyEnvironment } from "./environment.ts";
import { placesToSearch } from "./explain/discarded.ts";
import { withTracer } from "./explain/tracer.ts";
import { tmpVariables } from "./jobs/private_tmp.ts";
import type { Policy } from "./policy.ts";
import { EXTRA_PROCESSES, NOTES_FD, STARTER_FDS, starterCommand } from "./starter.ts";

/** Whether the sandbox sees a path, given the real paths that the policy grants. */
function isShown(path: string, granted: readonly string[]): boolean {
  return [...granted, ...SYSTEM_FOLDERS].some((folder) => isWithin(path, folder));
}

/** The real path of a folder that the policy names to work in. */
function requireGrantedFolder(path: string, granted: readonly string[]): string {
  const real = realPath(path);
  if (stat(real)?.kind === "directory" && isShown(real, granted)) return real;

  throw new Failure(`cannot work in ${quote(path)}: it is no folder within a path that is granted`);
}

/** A program's name with a slash is looked for in `cwd` first. */
function preferInFolder(name: string, cwd: string): string {
  if (!name.includes("/")) return name;

  const path: string = resolve(cwd, name);
  return stat(path) ? path : name;
}

/** The path to start a program by, and what must be shown for that besides `granted`. */
function planProgram(found: string, granted: readonly string[]): { path: string; read: string[] } {
  const real = realPath(found);
  if (!isShown(real, granted)) return { path: real, read: grantsOf(real) };

  // A program may go by the name that it is called by, so a link that the sandbox sees stays one.
  return { path: isShown(found, granted) ? found : real, read: [] };
}

/** What must be shown for names to resolve. */
function resolverGrants(granted: readonly string[]): string[] {
  // With systemd-resolved or NetworkManager, this leads into /run.
  const resolver = attempt(() => realPath("/etc/resolv.conf"));
  return resolver && !isShown(resolver, granted) ? [resolver] : [];
}

function limitsOf({ memory, cpuSeconds, fileSize, processes }: Policy): Sandbox["limits"] {
  const allProcesses = processes === undefined ? undefined : processes + EXTRA_PROCESSES;
  return { memory, cpuSeconds, fileSize, processes: allProcesses };
}

/**
 * The sandbox in which a policy runs a command. `workDir` is the fresh folder, unless the policy
 * names a `cwd`. A sandbox that `isWatched` notes what it throws away.
 */
export function planPolicy(
  policy: Policy,
  [name = "", ...args]: readonly string[],
  { workDir, host, isWatched }: { workDir: string | undefined; host: Host; isWatched?: boolean },
): Sandbox {
  const { read: readPaths = [], write: writePaths = [] } = policy;
  const read = readPaths.map(realPath);
  const write = writePaths.map(realPath);
  const granted = [...read, ...write];
  const cwd = workDir ?? requireGrantedFolder(policy.cwd!, granted);

  const wanted = workDir ? name : preferInFolder(name, cwd);
  const program = planProgram(requireProgram(wanted, host, policy.env?.PATH), granted);
  const resolver = policy.net ? resolverGrants(granted) : [];
  const places = isWatched ? placesToSearch({ policy, host, args, read, write, workDir }) : [];

  const sandbox: Sandbox = {
    command: starterCommand(cwd, [program.path, ...args], places),
    read: [...read, ...program.read, ...resolver],
    write: workDir ? [...write, workDir] : write,
    privateTmp: policy.tmp ? "writable" : false,
    env: { ...tmpVariables(policy, granted), ...policyEnvironment(policy, environment()) },
    network: policy.net ? "host" : "none",
    limits: limitsOf(policy),
    // Firejail would give the other processes a tenth of a second between TERM and KILL. They are
    // ended by `Execution` instead.
    lingers: true,
    descriptors: [...Object.values(STARTER_FDS), ...isWatched ? [NOTES_FD] : []],
  };
  return policy.explain ? withTracer(sandbox) : sandbox;
}
