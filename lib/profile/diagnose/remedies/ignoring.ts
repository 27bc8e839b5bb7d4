// The last resort: a whole wall is taken away, and the user is told what that was for.

import type { Line } from "../../../shared/profile_reader/lines.ts";
import { expand, tidy } from "../../../shared/profile_reader/macros.ts";
import type { Profile } from "../../../shared/profile_reader/resolve.ts";
import { findParts, type Wall } from "../walls.ts";
import { inWords, type Remedy } from "./opening.ts";
import { pathWarning } from "./path_words.ts";

/** Firejail takes only 32 `ignore` lines in all. */
const MOST_IGNORES_FOR_A_WALL = 4;

const WAY_OUT = "That is a way out of the sandbox.";
const SESSION_BUS = "Services on the session bus hold your passwords, and start programs outside.";

/** What the sandbox gains without each directive, and a warning. PATH is the line's argument. */
const LOSSES: readonly (readonly [names: RegExp, opens: string, warning?: string])[] = [
  [/^blacklist/, "all that PATH stands for"],
  [/^read-only$/, "writing to PATH"],
  [/^noexec$/, "running any program or library in PATH, also one that the program puts there"],
  [/^tmpfs$/, "the real PATH, in the place of an empty one"],
  [/^private(?:-home)?$/, "your real home folder, but for what other lines hide"],
  [/^private-bin$/, "all installed programs that no other line hides"],
  [/^private-etc$/, "all of /etc that no other line hides"],
  [/^private-opt$/, "all of /opt"],
  [/^private-srv$/, "all of /srv"],
  [/^private-lib$/, "all installed libraries"],
  [/^private-tmp$/, "the real /tmp, with the files and sockets of other programs"],
  [/^private-cache$/, "the real ~/.cache, with what other programs keep there"],
  [/^private-dev$/, "all devices that you may use, and /dev/shm"],
  [/^disable-mnt$/, "all drives under /mnt and /media"],
  [/^net$/, "the host's network, with its local services"],
  [/^(?:netfilter6?|dns)$/, "the network as the host has it"],
  [/^protocol$/, "every kind of socket"],
  [/^seccomp\.(?:block-secondary|32)/, "the system calls of 32-bit programs"],
  [/^seccomp(?:\.drop|\.keep)?$/, "all system calls", "The kernel is then easier to attack."],
  [/^memory-deny-write-execute$/, "memory that is both written and run, as JIT compilers need"],
  [/^restrict-namespaces$/, "making namespaces, as a program with a sandbox of its own does"],
  [/^caps/, "root's capabilities, for a program that is or becomes root"],
  [/^nonewprivs$/, "gaining rights through setuid programs", WAY_OUT],
  [/^noroot$/, "the other accounts and groups, root among them"],
  [/^nogroups$/, "the files and devices of all your groups"],
  [/^apparmor/, "all that the AppArmor profile denies"],
  [/^dbus-user$/, "the whole session bus", SESSION_BUS],
  [/^nodbus$/, "the whole session bus and system bus", SESSION_BUS],
  [/^dbus-system$/, "the whole system bus"],
  [/^x11$/, "your X display", "On X11, a program can read and type into all other windows."],
  [/^nosound$/, "sound, the microphone included"],
  [/^novideo$/, "cameras"],
  [/^no3d$/, "the graphics card"],
  [/^nodvd$/, "CD and DVD drives"],
  [/^notv$/, "TV cards"],
  [/^nou2f$/, "security keys, and other raw USB input devices"],
  [/^noinput$/, "game controllers, and the other devices in /dev/input"],
  [/^noprinters$/, "printing"],
  [/^machine-id$/, "this machine's real id"],
  [/^hostname$/, "this machine's real name"],
  [/^ipc-namespace$/, "the shared memory and message queues of other programs"],
  [/^(?:rlimit-|timeout$|cpu$|nice$)/, "the use of resources beyond that limit"],
  [/^rmenv$/, "the variable PATH", "A variable that a profile removes is often a secret."],
];

function lossOf({ name, value, text }: Line, { context: setup }: Profile): Omit<Remedy, "lines"> {
  const [, opens, warning] = LOSSES.find(([names]) => names.test(name)) ?? [];
  if (opens === undefined) return { opens: `whatever "${text}" keeps from the program` };

  const isOfHome = name === "private" || name === "private-home";
  const path = isOfHome ? setup.home : tidy(expand(value, setup));
  const showsPath = path.startsWith("/") && name !== "noexec";
  return {
    opens: opens.replace("PATH", () => path),
    warning: showsPath ? pathWarning(path, "write", setup) : warning,
  };
}

/** `ignore whitelist` ends the whitelists of every folder. */
function withoutWhitelists(folders: readonly string[], profile: Profile): Omit<Remedy, "lines"> {
  const warnings = folders.flatMap((folder) => pathWarning(folder, "write", profile.context) ?? []);
  return { opens: `all of ${inWords(folders)} that no other line hides`, warning: warnings[0] };
}

/** The remedy that takes a wall away. */
export function ignoring({ entries, empties }: Wall, profile: Profile): Remedy {
  const texts = new Set(entries.map(({ line }) => line.text));
  const isLong = texts.size > MOST_IGNORES_FOR_A_WALL;
  const patterns = isLong ? new Set(entries.map(({ line }) => line.name)) : texts;
  const lines = [...patterns].map((pattern) => `ignore ${pattern}`);
  if (empties === undefined) return { lines, ...lossOf(entries[0].line, profile) };

  const everyFolder = findParts(profile).walls.flatMap((wall) => wall.empties ?? []);
  return { lines, ...withoutWhitelists(isLong ? everyFolder : [empties], profile) };
}
