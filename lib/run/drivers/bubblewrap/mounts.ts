// The file system of a sandbox, as bubblewrap's options. It begins as an empty folder in memory,
// gets what is shown, and is then made read-only.

import { dirname } from "@std/path/posix";
import { Failure, quote } from "../../../failure.ts";
import { SYSTEM_FOLDERS, VIRTUAL_FOLDERS } from "../../../firejail/grants.ts";
import type { Host } from "../../../firejail/host.ts";
import { privateInEtc } from "../../../firejail/private_in_etc.ts";
import type { Sandbox } from "../../../firejail/sandbox.ts";
import { SCRATCH_IN_HOME } from "../../../firejail/walls.ts";
import { isWithin, isWithinAny, may, readDir, readLink, realPath } from "../../../linux/files.ts";
import { ownGroups } from "../../../linux/identity.ts";
import { linksOnTheWay } from "../../../linux/link_chain.ts";
import { lstat, stat } from "../../../linux/stat.ts";
import type { Grant } from "../grants.ts";
import { addInput, type Inputs } from "./inputs.ts";

/** What the file system depends on, besides the sandbox. */
interface Setting {
  /** Of two for one path, the later holds. */
  grants: readonly Grant[];
  host: Host;
  /** Gets the content of the files that bubblewrap is to make. */
  inputs: Inputs;
  /** Whether the command may read a file whatever its mode. */
  readsAll: boolean;
}

/** One thing that is put at a path. */
interface Step {
  path: string;
  /** The options, up to that path. */
  words: string[];
  /** Whether it is made read-only in the end, when all that lies in it is in place. */
  isSealed?: boolean;
}

/** Of /sys, programs need only the number and kind of the processors. */
const PROCESSORS = "/sys/devices/system/cpu";

/** What /proc tells root of the whole machine, without asking for a capability. */
const ROOTS_IN_PROC = ["/proc/timer_list", "/proc/keys", "/proc/vmallocinfo"];

function show({ path, writable }: Grant): Step {
  return { path, words: [writable ? "--bind" : "--ro-bind", path] };
}

function throwaway(path: string, mode: string): Step {
  return { path, words: ["--perms", mode, "--tmpfs"] };
}

function link(path: string, target: string): Step {
  return { path, words: ["--symlink", target] };
}

/** Covers a path with something that cannot be opened. */
function hide(path: string, { inputs, readsAll }: Setting): Step {
  if (lstat(path)?.kind === "directory") return { ...throwaway(path, "0000"), isSealed: true };

  // Bubblewrap's mounts allow no devices, so not even such a root can open this.
  if (readsAll) return { path, words: ["--ro-bind", "/dev/null"] };
  return { path, words: ["--perms", "0000", "--ro-bind-data", addInput(inputs, new Uint8Array())] };
}

function systemSteps({ topLevel, user }: Host): Step[] {
  const folders = SYSTEM_FOLDERS.filter((path) => topLevel.includes(path));
  const links = readDir("/").map((name) => `/${name}`)
    .filter((path) => !topLevel.includes(path) && lstat(path)?.kind === "link");

  return [
    ...folders.map((path) => show({ path, writable: false })),
    ...links.map((path) => link(path, readLink(path))),
    // Root needs no capability to change the kernel's settings there.
    { path: "/proc", words: ["--proc"], isSealed: user.uid === 0 },
    { path: "/dev", words: ["--dev"], isSealed: true },
    throwaway("/dev/shm", "1777"),
    { path: PROCESSORS, words: ["--ro-bind-try", PROCESSORS] },
  ];
}

/** A home is empty anyway, unless it lies in one of the system's folders. */
function emptyHome(home: string, { user }: Host): Step {
  if (!isWithinAny(home, [...SYSTEM_FOLDERS, ...VIRTUAL_FOLDERS])) {
    return { path: home, words: ["--dir"] };
  }
  if (stat(home)?.uid === user.uid) return { ...throwaway(home, "0700"), isSealed: true };

  const problem = `the home folder ${quote(home)} is the system's`;
  throw new Failure(`${problem}; give the account a folder of its own, with usermod --home`);
}

/** Home, and the folders that a command may write to in vain. */
function ownSteps({ becomesUser, privateTmp }: Sandbox, host: Host): Step[] {
  const home = becomesUser?.home ?? host.user.home;
  const scratch = SCRATCH_IN_HOME.map((name) => `${home === "/" ? "" : home}/${name}`);
  if (host.runtimeDir && !becomesUser) scratch.push(host.runtimeDir);

  return [
    emptyHome(home, host),
    ...scratch.map((path) => throwaway(path, "0700")),
    privateTmp ? throwaway("/tmp", "1777") : { path: "/tmp", words: ["--dir"] },
  ];
}

/** The links that the sandbox asks for, and those by which the user database names home. */
function linkSteps({ links = [] }: Sandbox, { linkedHome }: Host): Step[] {
  const toHome = linkedHome === undefined ? [] : linksOnTheWay(linkedHome);
  return [...new Set([...links, ...toHome])]
    .filter((path) => dirname(path) !== "/" && !isWithinAny(path, SYSTEM_FOLDERS))
    .map((path) => link(path, realPath(path)));
}

/** What the command could read in the system's folders, and others cannot. */
function privateSystemFiles({ user }: Host): string[] {
  if (user.uid === 0) {
    return [
      ...privateInEtc(),
      ...ROOTS_IN_PROC.filter((path) => stat(path)),
    ];
  }

  // No process without privileges can give up its groups.
  const hasFurtherGroups = ownGroups().some((gid) => gid !== Deno.gid());
  if (!hasFurtherGroups) return [];
  return privateInEtc().filter((path) => may("read", path) || may("execute", path));
}

function hiddenPaths(granted: readonly string[], host: Host): string[] {
  const holdsGrant = (path: string) => granted.some((grant) => isWithin(grant, path));
  const hidden = privateSystemFiles(host).filter((path) => !isWithinAny(path, granted));

  // The rules of other sandboxes lie there.
  const settings = `${host.user.home}/.config/firejail`;
  const isShown = isWithinAny(settings, granted) && stat(settings);
  if (isShown && isWithinAny(realPath(settings), granted)) hidden.push(realPath(settings));
  return hidden.filter((path) => !holdsGrant(path));
}

/** The options that build a sandbox's file system. */
export function planMounts(sandbox: Sandbox, setting: Setting): string[][] {
  const { grants, host } = setting;
  const granted = grants.map(({ path }) => path);
  const made = [...ownSteps(sandbox, host), ...linkSteps(sandbox, host)];

  const steps = [
    ...systemSteps(host),
    ...made.filter(({ path }) => !isWithinAny(path, granted)),
    ...grants.map(show),
    ...hiddenPaths(granted, host).map((path) => hide(path, setting)),
  ];
  // The deeper step comes later, and so holds within the other.
  steps.sort((a, b) => a.path.length - b.path.length);

  // The folders that bubblewrap makes on the way to a mount are closed to another user.
  const wayTo = (path: string) => sandbox.becomesUser ? ["--dir", dirname(path)] : [];
  const sealed = steps.filter(({ isSealed }) => isSealed).map(({ path }) => path);
  return [
    ...steps.map(({ words, path }) => [...wayTo(path), ...words, path]),
    ...[...sealed, "/"].map((path) => ["--remount-ro", path]),
  ];
}
