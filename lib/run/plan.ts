import { resolve } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { Sandbox } from "../firejail/sandbox.ts";
import { realPath } from "../linux/files.ts";
import { actAs } from "../linux/identity.ts";
import { attempt } from "../linux/libc.ts";
import { environment } from "../linux/self.ts";
import { stat } from "../linux/stat.ts";
import { requireProgram } from "../shared/programs/real_program.ts";
import type { Driver } from "./drivers/driver.ts";
import { policyEnvironment } from "./environment.ts";
import { placesToSearch } from "./explain/discarded.ts";
import { withTracer } from "./explain/tracer.ts";
import { linksToGrants } from "./jobs/granted_links.ts";
import { handOver, type OtherUser, requireAccess, requireReachable } from "./jobs/other_user.ts";
import { withProxy } from "./hosts.ts";
import { tmpVariables } from "./jobs/private_tmp.ts";
import { isShown, planProgram } from "./jobs/program.ts";
import { withTmpBound } from "./jobs/tmp_bound.ts";
import type { MemoryLimit } from "./memory/limit.ts";
import { withMemoryLimit } from "./memory/total_memory.ts";
import type { Policy } from "./policy.ts";
import { EXTRA_PROCESSES, NOTES_FD, STARTER_FDS, starterCommand } from "./starter.ts";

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

/** What a run's sandbox depends on, besides its policy and its command. */
export interface Setting {
  /** The fresh folder, unless the policy names a `cwd`. */
  workDir: string | undefined;
  /** Whom the command runs as, if not as the caller. */
  user: OtherUser | undefined;
  driver: Driver;
  host: Host;
  /** Whether the sandbox notes what it throws away. */
  isWatched?: boolean;
  memoryLimit?: MemoryLimit;
}

function planSandbox(
  policy: Policy,
  [name = "", ...args]: readonly string[],
  { workDir, user, driver, host, isWatched, memoryLimit }: Setting,
): Sandbox {
  const { read: readPaths = [], write: writePaths = [] } = policy;
  const read = readPaths.map(realPath);
  const write = writePaths.map(realPath);
  const granted = [...read, ...write];
  const cwd = workDir ?? requireGrantedFolder(policy.cwd!, granted);

  const wanted = workDir ? name : preferInFolder(name, cwd);
  const env = policyEnvironment(policy, environment());
  const { container } = driver;
  const program = container?.planProgram(wanted, granted) ?? planProgram(
    requireProgram(wanted, host, policy.env?.PATH),
    { granted, searchPath: env.PATH, host },
  );
  const links = linksToGrants([...readPaths, ...writePaths], { granted, driver, host });
  const resolver = policy.net && !container ? resolverGrants(granted) : [];
  const places = isWatched
    ? placesToSearch({ policy, driver, host, user, args, read, write, workDir })
    : [];

  const sandbox: Sandbox = {
    command: starterCommand(cwd, [program.path, ...args], places),
    read: [...read, ...program.read, ...resolver],
    write: workDir ? [...write, workDir] : write,
    links: [...new Set([...program.links, ...links])],
    othersFiles: true,
    privateTmp: policy.tmp ? "writable" : false,
    env: { ...tmpVariables(policy, granted), ...program.env, ...env },
    network: policy.net ? "host" : "none",
    limits: limitsOf(policy),
    // Firejail would give the other processes a tenth of a second between TERM and KILL. They are
    // ended by `Execution` instead.
    lingers: true,
    descriptors: [...Object.values(STARTER_FDS), ...isWatched ? [NOTES_FD] : []],
  };
  const traced = policy.explain ? withTracer(sandbox) : sandbox;
  const metered = withMemoryLimit(traced, memoryLimit);
  return withProxy(policy.tmp && !container ? withTmpBound(metered) : metered, policy);
}

/** The sandbox in which a policy runs a command. */
export function planPolicy(policy: Policy, command: readonly string[], setting: Setting): Sandbox {
  const { user, workDir } = setting;
  if (!user) return planSandbox(policy, command, setting);

  requireReachable(user, command[0] ?? "");

  // Root would follow the user's links to places that are closed to the user.
  const sandbox = actAs(user, () => {
    const planned = planSandbox(policy, command, { ...setting, host: { ...setting.host, user } });
    requireAccess(user, policy);
    return planned;
  });
  return (setting.driver.container?.handOver ?? handOver)(sandbox, user, workDir);
}
