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
import type { Policy } from "./policy.ts";
import { OVERHEAD, STARTER_FDS, starterCommand } from "./starter.ts";

/** The sandbox in which a policy runs a command. `workDir` is the fresh folder, unless the policy names a `cwd`. */
export function planPolicy(
  policy: Policy,
  [name = "", ...args]: readonly string[],
  workDir: string | undefined,
  host: Host,
): Sandbox {
  const [read, write] = [policy.read, policy.write].map((paths = []) => paths.map(realPath));
  const cwd = workDir ?? realPath(policy.cwd!);
  const isShown = (path: string) =>
    [...read, ...write, ...SYSTEM_FOLDERS].some((folder) => isWithin(path, folder));
  if (!workDir && (stat(cwd)?.kind !== "directory" || !isShown(cwd))) {
    throw new Failure(
      `cannot work in ${quote(policy.cwd!)}: it is no folder within a path that is granted`,
    );
  }
  const inCwd = !workDir && name.includes("/") && resolve(cwd, name) as string;
  const found = requireProgram(inCwd && stat(inCwd) ? inCwd : name, host, policy.env?.PATH);
  const real = realPath(found);
  // A program may go by the name that it is called by, so a link stays a link where the sandbox can see it.
  const program = isShown(found) && isShown(real) ? found : real;
  // With systemd-resolved or NetworkManager, this leads into /run.
  const resolver = policy.net ? attempt(() => realPath("/etc/resolv.conf")) : undefined;
  const { memory, cpuSeconds, fileSize, processes } = policy;
  return {
    command: starterCommand(cwd, [program, ...args]),
    read: [
      ...read,
      ...isShown(real) ? [] : grantsOf(real),
      ...resolver && !isShown(resolver) ? [resolver] : [],
    ],
    write: workDir ? [...write, workDir] : write,
    env: policyEnvironment(policy, environment()),
    network: policy.net ? "host" : "none",
    limits: { memory, cpuSeconds, fileSize, processes: processes && processes + OVERHEAD },
    // Firejail would give the other processes a tenth of a second between TERM and KILL. They are ended here instead.
    lingers: true,
    descriptors: Object.values(STARTER_FDS),
  };
}
