// A control group of our own, which systemd delegates as a scope:
//
//   firedoor-run-PID-RANDOM.scope ─┬─ keeper   a `cat` that ends with us, however we end
//                                  └─ job      the sandbox
//
// Systemd removes a scope with its last process. The keeper makes it last until it has been read.

import { encode } from "../../linux/bytes.ts";
import { O, open } from "../../linux/descriptor.ts";
import { makeDir, readText, uniqueName } from "../../linux/files.ts";
import { isExecutable } from "../../linux/find_program.ts";
import { attempt } from "../../linux/libc.ts";
import { whenReady } from "../../linux/poll.ts";
import { spawn } from "../../linux/process.ts";
import { socketPair } from "../../linux/socket.ts";
import { stat } from "../../linux/stat.ts";

const MOUNT_POINT = "/sys/fs/cgroup";
const SYSTEMD_RUN = "/usr/bin/systemd-run";
const PATIENCE_MS = 10_000;

/**
 * Moves itself into the job's group, and becomes the program that follows. From a login session or
 * from cron, a user cannot do that without systemd's help.
 */
const ENTER = [
  '{ echo $$ > "$1/cgroup.procs"; } 2>/dev/null || /usr/bin/env -i "XDG_RUNTIME_DIR=$2" ' +
  "/usr/bin/busctl $3 call org.freedesktop.systemd1 /org/freedesktop/systemd1 " +
  'org.freedesktop.systemd1.Manager AttachProcessesToUnit ssau "$4" /job 1 $$ || exit',
  "shift 4",
  'exec "$@"',
].join("; ");

/** The systemd that makes scopes for a user. */
export interface Manager {
  option: "--system" | "--user";
  runtimeDir: string;
}

/** An empty control group that has the memory controller. */
export interface JobGroup {
  folder: string;
  /** The words that start a program in it. */
  prefix: string[];
}

/** This user's systemd, if one runs on version 2 of control groups. */
export function findManager(uid: number): Manager | undefined {
  const controllers = attempt(() => readText(`${MOUNT_POINT}/cgroup.controllers`)) ?? "";
  if (!controllers.includes("memory") || !isExecutable(SYSTEMD_RUN)) return undefined;

  const runtimeDir = uid === 0 ? "/run" : `/run/user/${uid}`;
  if (!attempt(() => stat(`${runtimeDir}/systemd/private`))) return undefined;
  return { option: uid === 0 ? "--system" : "--user", runtimeDir };
}

/** The control group of a process, below the root. */
export function groupOf(pid: number | "self"): string {
  return /^0::(.*)$/m.exec(readText(`/proc/${pid}/cgroup`) ?? "")?.[1] ?? "";
}

/** Writes one of a control group's files. */
export function writeSetting(path: string, value: string | number): void {
  using file = open(path, O.WRONLY);
  file.write(encode(String(value)));
}

/** Starts the keeper in a new scope, and gives its id. Undefined if systemd makes none. */
async function startKeeper(
  { option, runtimeDir }: Manager,
  unit: string,
  cleanup: AsyncDisposableStack,
): Promise<number | undefined> {
  const [line, keepersEnd] = socketPair({ blocks: true });
  cleanup.use(line);
  using handedOver = keepersEnd;

  const scope = ["--scope", "-q", "--collect", `--unit=${unit}`, "--property=Delegate=yes"];
  const keeper = spawn({
    argv: [SYSTEMD_RUN, option, "--no-ask-password", ...scope, "/bin/cat"],
    env: { XDG_RUNTIME_DIR: runtimeDir },
    cwd: "/",
    detached: true,
  }, { stdin: handedOver, stdout: handedOver, stderr: "null" });
  handedOver[Symbol.dispose]();
  cleanup.defer(async () => {
    keeper.kill("SIGKILL");
    await keeper.status;
  });

  // The echo shows that the scope stands.
  line.write(encode("\n"));
  const patience = AbortSignal.timeout(PATIENCE_MS);
  await whenReady(line.fd, patience);
  const hasEchoed = !patience.aborted && line.read(new Uint8Array(1)).length > 0;
  return hasEchoed ? keeper.pid : undefined;
}

/**
 * Makes a group for a job, which lasts until `cleanup` is disposed. Undefined, or a `SystemError`,
 * if there is none to be had.
 */
export async function makeJobGroup(
  manager: Manager,
  cleanup: AsyncDisposableStack,
): Promise<JobGroup | undefined> {
  const unit = `firedoor-run-${Deno.pid}-${uniqueName()}.scope`;
  const keeper = await startKeeper(manager, unit, cleanup);
  if (keeper === undefined) return undefined;

  const scope = MOUNT_POINT + groupOf(keeper);
  if (!scope.endsWith(`/${unit}`)) return undefined;

  // A group that hands a controller down may hold no process itself.
  makeDir(`${scope}/keeper`, 0o755);
  writeSetting(`${scope}/keeper/cgroup.procs`, keeper);
  writeSetting(`${scope}/cgroup.subtree_control`, "+memory");

  const folder = `${scope}/job`;
  makeDir(folder, 0o755);
  const words = [folder, manager.runtimeDir, manager.option, unit];
  return { folder, prefix: ["/bin/sh", "-c", ENTER, "firedoor-run", ...words] };
}
