// Builds a jail's chroot. It is built under another name, so that a failure or a kill leaves no half system in its place.

import { dirname } from "@std/path/posix";
import { progress } from "../shared/cli/output.ts";
import { Failure, quote } from "../failure.ts";
import { decode } from "../linux/bytes.ts";
import { O, open, pipe } from "../linux/descriptor.ts";
import {
  ensureDir,
  followLinks,
  isWithin,
  readDir,
  readText,
  removeTree,
  rename,
} from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { readMounts } from "../linux/mounts.ts";
import { runInBackground } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { stat } from "../linux/stat.ts";
import { ADMIN_PATH, requireTool, startTool } from "../linux/tool.ts";
import type { Jail } from "../net/config.ts";
import { readJail, stateOf } from "./record.ts";

/** Where a new system comes from. */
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

/** The release and mirror that this host gets Debian from, if it does. */
function hostSource(): { suite?: string; mirror?: string } {
  const release = readText("/etc/os-release") ?? "";
  const suite = /^ID=debian$/m.test(release)
    ? /^VERSION_CODENAME=(\w+)/m.exec(release)?.[1]
    : undefined;
  if (!suite) return {};
  const targets = startTool([
    requireTool("apt-get", "apt"),
    "indextargets",
    "--format",
    "$(REPO_URI)",
    `Codename: ${suite}`,
    "Label: Debian",
  ])();
  return { suite, mirror: /^(?:https?|file):\S+/m.exec(targets)?.[0] };
}

/** Plans what a jail's chroot still lacks: the system, its packages, or nothing. */
export function planBootstrap(
  { name, chroot, packages }: Jail,
  { from, suite, mirror }: Origin,
): Bootstrap {
  const refuse = (why: string) => new Failure(`cannot build the chroot of ${name}: ${why}`);
  if (!chroot) throw refuse("it has no chroot key");
  const root = followLinks(chroot);
  const isBuilt = stat(`${root}/etc/debian_version`) !== undefined;
  if (!isBuilt && attempt(() => readDir(root))?.length) {
    throw refuse(`${quote(root)} is not empty, and holds no Debian system`);
  }
  // A mount point cannot be replaced by a rename.
  if (!isBuilt && readMounts().some(({ path }) => path === root)) {
    throw refuse(`${quote(root)} is a mount point; name a folder in it`);
  }
  const work = `${root}.firedoor-partial`;
  // In namespaces of its own, no mount or daemon of an installer outlives it.
  const apart = [
    requireTool("unshare", "util-linux"),
    "--mount",
    "--pid",
    "--fork",
    "--kill-child",
  ];
  const commands = [];
  if (!isBuilt && from) {
    if (!from.chroot || !stat(`${from.chroot}/etc/debian_version`)) {
      throw refuse(`${from.name} has no chroot to copy`);
    }
    if (stateOf(readJail(from.name)) === "running") {
      throw refuse(`${from.name} is running, so a copy could be torn; stop it first`);
    }
    commands.push([
      requireTool("cp", "coreutils"),
      "-a",
      "--reflink=auto",
      "-T",
      "--",
      followLinks(from.chroot),
      work,
    ]);
  } else if (!isBuilt) {
    const own = suite && mirror ? {} : hostSource();
    const source = [
      suite ?? own.suite ?? "stable",
      work,
      ...[mirror ?? own.mirror].filter((each) => each !== undefined),
    ];
    if (source.some((word) => word.startsWith("-"))) {
      throw refuse("a suite or mirror cannot start with a dash");
    }
    commands.push([...apart, requireTool("debootstrap"), "--variant=minbase", ...source]);
  }
  const installed =
    readText(`${isBuilt ? root : from?.chroot ?? work}/var/lib/dpkg/status`, 1 << 26) ?? "";
  const missing = packages.filter((each) =>
    !installed.match(
      new RegExp(
        `^Package: ${each.replace(/[+.]/g, "\\$&")}\\n(?:.+\\n)*?Status: install ok installed`,
        "m",
      ),
    )
  );
  if (missing.length > 0) {
    // The jail can write to this system's /var, where dpkg keeps scripts that it runs as root.
    if (isBuilt) {
      throw refuse(
        `it is built, and lacks ${
          missing.join(", ")
        }; install that there yourself, or remove it and build anew`,
      );
    }
    const inside = [`--root=${work}`, "--mount-proc", "--"];
    const install = ["apt-get", "install", "--yes", "--no-install-recommends", ...missing];
    commands.push(
      [...apart, ...inside, "apt-get", "update", "--option=Acquire::Languages=none"],
      [...apart, ...inside, ...install, "--download-only"],
      // Without a network, a package neither takes the host's ports nor finds its own taken.
      [...apart, "--net", ...inside, ...install],
    );
  }
  return { root, work, commands };
}

function runStep(argv: readonly string[], show: (line: string) => void): void {
  const { reader, writer } = pipe();
  using input = reader;
  const env = {
    ...environment(),
    PATH: ADMIN_PATH,
    DEBIAN_FRONTEND: "noninteractive",
    LC_ALL: "C.UTF-8",
    TMPDIR: "/tmp",
  };
  const wait = (() => {
    using output = writer;
    return runInBackground({ argv, env, cwd: "/" }, {
      stdin: "null",
      stdout: output,
      stderr: output,
    });
  })();
  let last = "";
  for (let chunk; (chunk = input.read(new Uint8Array(4096))).length > 0;) {
    last = (last + decode(chunk)).slice(-600);
    show(last.trim().split("\n").at(-1)!.slice(0, 70));
  }
  if (wait() !== 0) {
    throw new Failure(`cannot build the chroot: ${last.trim().split("\n").slice(-3).join(" ")}`);
  }
}

/** Carries the plan out. */
export function bootstrap({ root, work, commands }: Bootstrap): void {
  if (commands.length === 0) return;
  const umask = Deno.umask(0o022);
  using cleanup = new DisposableStack();
  cleanup.defer(() => Deno.umask(umask));
  ensureDir(dirname(root), 0o755);
  const parent = cleanup.use(open(dirname(root), O.DIRECTORY));
  if (!parent.tryLock()) {
    throw new Failure(`cannot build ${quote(root)}: another chroot is being built beside it`);
  }
  const clear = () => readMounts().some(({ path }) => isWithin(path, work)) || removeTree(work);
  clear();
  cleanup.defer(clear);
  const line = cleanup.use(progress());
  for (const argv of commands) runStep(argv, line.show);
  rename(work, root);
}
