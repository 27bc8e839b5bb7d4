// The commands that build a jail's chroot.

import { Failure, quote } from "../failure.ts";
import { followLinks, readDir, readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { readMounts } from "../linux/mounts.ts";
import { stat } from "../linux/stat.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import type { Jail } from "../net/config.ts";
import { readJail, stateOf } from "./record.ts";

/** Where a new system comes from: another jail's chroot, or else a Debian mirror. */
export interface Origin {
  from?: Jail;
  suite?: string;
  mirror?: string;
}

/** The commands that build a chroot. */
export interface Bootstrap {
  root: string;
  /** The folder that they work in. It takes the name of `root` at the end. */
  work: string;
  commands: string[][];
}

type Refuse = (why: string) => Failure;

const IS_DEBIAN = /^ID=debian$/m;
const CODENAME = /^VERSION_CODENAME=(\w+)/m;
const MIRROR_URL = /^(?:https?|file):\S+/m;
const MAX_STATUS_BYTES = 1 << 26;

/** The release and mirror that this host gets Debian from, if it does. */
function hostOrigin(): Origin {
  const release = readText("/etc/os-release") ?? "";
  const suite = CODENAME.exec(release)?.[1];
  if (!IS_DEBIAN.test(release) || !suite) return {};

  const query = ["indextargets", "--format", "$(REPO_URI)", `Codename: ${suite}`, "Label: Debian"];
  const targets = startTool([requireTool("apt-get", "apt"), ...query])();
  return { suite, mirror: MIRROR_URL.exec(targets)?.[0] };
}

function holdsDebian(root: string): boolean {
  return stat(`${root}/etc/debian_version`) !== undefined;
}

function missingPackages(root: string, packages: readonly string[]): string[] {
  const database = readText(`${root}/var/lib/dpkg/status`, MAX_STATUS_BYTES) ?? "";

  return packages.filter((name) => {
    const literal = name.replace(/[+.]/g, "\\$&");
    const installedEntry = `^Package: ${literal}\\n(?:.+\\n)*?Status: install ok installed`;
    return !new RegExp(installedEntry, "m").test(database);
  });
}

function requireVacant(root: string, refuse: Refuse): void {
  if (attempt(() => readDir(root))?.length) {
    throw refuse(`${quote(root)} is not empty, and holds no Debian system`);
  }
  // A mount point cannot be replaced by a rename.
  if (readMounts().some(({ path }) => path === root)) {
    throw refuse(`${quote(root)} is a mount point; name a folder in it`);
  }
}

function copyCommand({ name, chroot }: Jail, work: string, refuse: Refuse): string[] {
  if (!chroot || !holdsDebian(chroot)) throw refuse(`${name} has no chroot to copy`);
  if (stateOf(readJail(name)) === "running") {
    throw refuse(`${name} is running, so a copy could be torn; stop it first`);
  }

  const cp = requireTool("cp", "coreutils");
  return [cp, "-a", "--reflink=auto", "-T", "--", followLinks(chroot), work];
}

function debootstrapCommand(origin: Origin, work: string, refuse: Refuse): string[] {
  const defaults = origin.suite && origin.mirror ? {} : hostOrigin();
  const suite = origin.suite ?? defaults.suite ?? "stable";
  const mirror = origin.mirror ?? defaults.mirror;

  const operands = mirror === undefined ? [suite, work] : [suite, work, mirror];
  if (operands.some((word) => word.startsWith("-"))) {
    throw refuse("a suite or mirror cannot start with a dash");
  }
  return [requireTool("debootstrap"), "--variant=minbase", ...operands];
}

function installCommands(packages: string[], work: string, unshare: string[]): string[][] {
  if (packages.length === 0) return [];

  const inside = [`--root=${work}`, "--mount-proc", "--"];
  const install = ["apt-get", "install", "--yes", "--no-install-recommends", ...packages];
  return [
    [...unshare, ...inside, "apt-get", "update", "--option=Acquire::Languages=none"],
    [...unshare, ...inside, ...install, "--download-only"],
    // Without a network, a package neither takes the host's ports nor finds its own taken.
    [...unshare, "--net", ...inside, ...install],
  ];
}

/** Plans a jail's chroot with its packages. One that is built already takes no commands. */
export function planBootstrap({ name, chroot, packages }: Jail, origin: Origin): Bootstrap {
  const refuse: Refuse = (why) => new Failure(`cannot build the chroot of ${name}: ${why}`);
  if (!chroot) throw refuse("it has no chroot key");

  const root = followLinks(chroot);
  const work = `${root}.firedoor-partial`;
  const isBuilt = holdsDebian(root);
  if (!isBuilt) requireVacant(root, refuse);

  // In namespaces of its own, no mount or daemon of an installer outlives it.
  const unshareFlags = ["--mount", "--pid", "--fork", "--kill-child"];
  const unshare = [requireTool("unshare", "util-linux"), ...unshareFlags];

  if (isBuilt) {
    const missing = missingPackages(root, packages);
    if (missing.length === 0) return { root, work, commands: [] };
    // The jail can write to this system's /var, where dpkg keeps scripts that it runs as root.
    throw refuse(
      `it is built, and lacks ${missing.join(", ")}; ` +
        "install that there yourself, or remove it and build anew",
    );
  }

  const makeSystem = origin.from
    ? copyCommand(origin.from, work, refuse)
    : [...unshare, ...debootstrapCommand(origin, work, refuse)];
  const missing = missingPackages(origin.from?.chroot ?? work, packages);
  return { root, work, commands: [makeSystem, ...installCommands(missing, work, unshare)] };
}
