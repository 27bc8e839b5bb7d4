// A policy's `user`. Firejail serves no account without a home of its own, nor `nobody`, nor one
// that firejail.users leaves out. So root builds the sandbox, and a fixed script in it makes the
// account's throwaway folders and then becomes that account, for good.

import { Failure, NOT_EXECUTABLE, quote } from "../../failure.ts";
import { SYSTEM_FOLDERS, VIRTUAL_FOLDERS } from "../../firejail/grants.ts";
import type { Host } from "../../firejail/host.ts";
import { STRIPPED_VARIABLE } from "../../firejail/plan.ts";
import type { Sandbox } from "../../firejail/sandbox.ts";
import { SCRATCH_IN_HOME } from "../../firejail/walls.ts";
import { type Account, findAccount } from "../../linux/account.ts";
import { isWithin, may, realPath } from "../../linux/files.ts";
import { actAs, type Identity } from "../../linux/identity.ts";
import { stat } from "../../linux/stat.ts";
import type { Policy } from "../policy.ts";

/** The account that a command runs as, in place of root. Its `home` is the one that it has inside. */
export type OtherUser = Account & Identity;

/** The home of an account that owns none. It exists only in the sandbox. */
const SPARE_HOME = "/run/firedoor-home";

/** The top folders in which root cannot make a home for the sandbox alone. */
const UNFIT_FOR_HOME = [...SYSTEM_FOLDERS, ...VIRTUAL_FOLDERS, "/tmp", "/root"];

/**
 * Its arguments are the owner, the folders to give to that, "--" and the command. It runs as root,
 * so it takes no program from the command's `PATH`.
 */
const HAND_OVER = [
  "firedoor_owner=$1",
  "shift",
  'while [ "$1" != -- ]',
  'do (umask 022; PATH=/usr/bin:/bin; mkdir -p "$1" && chown -h "$firedoor_owner" "$1") || exit',
  "shift",
  "done",
  "shift",
  'exec "$@"',
].join("; ");

const OTHERS_MAY_WRITE = 0o022;
const STICKY = 0o1000;

const SETPRIV = ["/usr/bin/setpriv", "/bin/setpriv"];

function isRootsAlone(folder: string): boolean {
  const { uid, mode } = stat(folder)!;
  return uid === 0 && (mode & OTHERS_MAY_WRITE) === 0;
}

function homeOf({ home, uid }: Account): string {
  const found = home.startsWith("/") ? stat(home) : undefined;
  if (found?.kind !== "directory" || found.uid !== uid) return SPARE_HOME;

  const real = realPath(home);
  const top = `/${real.split("/")[1]}`;
  // The top folder stays writable for root to make the home in, so its mode has to keep others out.
  const isFit = real !== top && !UNFIT_FOR_HOME.includes(top) && isRootsAlone(top);
  return isFit ? real : SPARE_HOME;
}

/** The account that a policy names, unless that is the caller's own. */
export function otherUserOf(policy: Policy, { user: caller }: Host): OtherUser | undefined {
  const { user: name } = policy;
  if (name === undefined) return undefined;

  const account = findAccount(name);
  if (!account) throw new Failure(`cannot run as ${quote(name)}: there is no such user`);
  if (account.uid === caller.uid) return undefined;
  if (caller.uid !== 0) throw new Failure(`cannot run as ${quote(name)}: only root can do that`);

  requireSafeBase(account, policy);
  return { ...account, home: homeOf(account) };
}

/** Refuses a grant that the user could not use. To be called while acting as that user. */
export function requireAccess({ name }: OtherUser, { read = [], write = [] }: Policy): void {
  for (const [what, paths] of [["read", read], ["write", write]] as const) {
    const closed = paths.find((path) => !may(what, path));
    if (closed) throw new Failure(`cannot grant ${quote(closed)}: ${name} may not ${what} it`);
  }
}

/** Refuses a base folder in which root cannot safely make the user's working directory. */
function requireSafeBase(user: OtherUser, { baseDir }: Policy): void {
  const base = baseDir === undefined ? undefined : stat(baseDir);
  if (baseDir === undefined || !base) return;

  const refusal = (why: string) => new Failure(`cannot work below ${quote(baseDir)}: ${why}`);
  if (!actAs(user, () => may("execute", baseDir))) throw refusal(`${user.name} may not enter it`);

  const isLikeTmp = base.uid === 0 && (base.mode & STICKY) !== 0;
  if (!isLikeTmp && !isRootsAlone(baseDir)) {
    throw refusal("others could swap what root makes there; grant it, and work in it instead");
  }
}

/** Refuses a program's path that is there for root and not for the user. */
export function requireReachable(user: OtherUser, program: string): void {
  if (!program.includes("/") || !stat(program) || actAs(user, () => stat(program))) return;

  const why = `it lies in a folder that ${user.name} may not enter`;
  throw new Failure(`cannot run ${quote(program)}: ${why}`, NOT_EXECUTABLE);
}

function becomeCommand({ uid, gid, groups }: OtherUser): string[] {
  const setpriv = SETPRIV.find((path) => may("execute", path));
  if (!setpriv) throw new Failure("cannot find setpriv: install the util-linux package");

  const ids = [`--reuid=${uid}`, `--regid=${gid}`, `--groups=${groups.join()}`];
  return [setpriv, ...ids, "--inh-caps=-all", "--bounding-set=-all", "--"];
}

/** Root's sandbox, changed so that its command runs as `user`, who gets `workDir` too. */
export function handOver(sandbox: Sandbox, user: OtherUser, workDir: string | undefined): Sandbox {
  const { read = [], write = [] } = sandbox;
  const { home } = user;
  const isGranted = (path: string) => [...read, ...write].some((folder) => isWithin(path, folder));
  const scratch = SCRATCH_IN_HOME.map((name) => `${home}/${name}`).filter((path) =>
    !isGranted(path)
  );
  const owned = workDir ? [...scratch, workDir] : scratch;

  const TMPDIR = scratch.find((path) => path === `${home}/.cache`) ?? "/dev/shm";
  const defaults = { HOME: home, USER: user.name, LOGNAME: user.name, TMPDIR };
  const variables = Object.entries({ ...defaults, ...sandbox.env });

  // A loader's variables may name files of the user's, so they are set only once root is gone.
  const early = variables.filter(([name]) => !STRIPPED_VARIABLE.test(name));
  const late = variables.filter(([name]) => STRIPPED_VARIABLE.test(name));
  const withoutRoots = sandbox.env?.XDG_RUNTIME_DIR ? [] : ["-u", "XDG_RUNTIME_DIR"];

  const command = [
    ...["/bin/sh", "-c", HAND_OVER, "firedoor-run", `${user.uid}:${user.gid}`, ...owned, "--"],
    ...becomeCommand(user),
    ...["/usr/bin/env", ...withoutRoots, ...late.map((variable) => variable.join("="))],
    ...sandbox.command,
  ];

  // The sandbox's first process stays root's, and so does not count.
  const { processes } = sandbox.limits ?? {};
  const limits = {
    ...sandbox.limits,
    processes: processes === undefined ? undefined : processes - 1,
  };
  return { ...sandbox, command, limits, env: Object.fromEntries(early), becomesUser: { home } };
}
