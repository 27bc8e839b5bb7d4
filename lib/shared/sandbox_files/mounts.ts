// The mounts that firejail makes for a profile, in its order.

import { basename } from "@std/path/posix";
import { REMOVABLE_MEDIA } from "../../firejail/grants.ts";
import { compareVersions } from "../../firejail/obstacles.ts";
import { followLinks, isWithin } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat, stat } from "../../linux/stat.ts";
import { ETC_GROUPS } from "../profile_reader/etc_groups.ts";
import { type FirejailSetup, isOn } from "../profile_reader/firejail_setup.ts";
import { expandGlob, isGlob, matchesGlob } from "../profile_reader/glob.ts";
import { expand, expandAll, tidy, xdgMacro } from "../profile_reader/macros.ts";
import type { Profile } from "../profile_reader/resolve.ts";
import { ActiveDirectives } from "../profile_reader/active_directives.ts";
import { type Cause, FileTree, type Layer } from "./file_tree.ts";

const ALWAYS = "firejail does this in every sandbox";
const words = (text: string) => text.split(/\s+/);

const BIN_FOLDERS = words(
  "/usr/local/bin /usr/bin /bin /usr/games /usr/local/games /usr/local/sbin /usr/sbin /sbin",
);
const EMPTIED_IN_VAR = words(
  "lock lib/dhcp lib/nginx lib/snmp lib/sudo cache/apache2 cache/lighttpd",
);
const BLOCKED = words(
  `/sys/firmware /sys/hypervisor /sys/power /sys/kernel/debug /sys/kernel/vmcoreinfo /selinux
  /sys/kernel/uevent_helper /proc/sys/security /proc/sys/efi/vars /proc/sys/fs/binfmt_misc /proc/sys/kernel/core_pattern
  /proc/sys/kernel/modprobe /proc/sysrq-trigger /proc/sys/kernel/hotplug /proc/sys/vm/panic_on_oom /proc/irq /proc/bus
  /proc/sched_debug /proc/timer_list /proc/timer_stats /proc/kcore /proc/kallsyms /proc/mem /proc/kmem /dev/port`,
);
const PRIVATE_DEV = words(
  `null zero full random urandom tty ptmx pts log fd stdin stdout stderr snd dri nvidia* video?
  dvb sr0 hidraw? usb input`,
);

/** What each directive blocks after all the others have been applied. */
const BLOCKED_LAST: Readonly<Record<string, string>> = {
  nosound:
    "/dev/snd ~/.config/pulse ~/.config/pipewire ${RUNUSER}/pulse ${RUNUSER}/pipewire-* /tmp/pulse-*",
  no3d: "/dev/dri /dev/nvidia*",
  notv: "/dev/dvb",
  nodvd: "/dev/sr0",
  nou2f: "/dev/hidraw? /dev/usb",
  novideo: "/dev/video?",
  noinput: "/dev/input",
};

/** The folder that firejail empties when `path` is whitelisted. */
export function whitelistTop(path: string, { home, uid }: FirejailSetup): string {
  return [home, `/run/user/${uid}`, "/sys/module"].find((folder) =>
    path.startsWith(`${folder}/`)
  ) ??
    /^\/(?:usr\/)?[^/]*/.exec(path)![0];
}

class Mounter {
  readonly settings: ActiveDirectives;
  readonly context: FirejailSetup;
  readonly runUser: string;
  /** Lines that firejail adds behind the profile's own. */
  readonly added: [name: string, value: string, cause: Cause][] = [];

  constructor(readonly profile: Profile, readonly view: FileTree) {
    this.settings = new ActiveDirectives(profile);
    this.context = profile.context;
    this.runUser = `/run/user/${profile.context.uid}`;
  }

  matches(pattern: string): string[] {
    return expandAll(pattern, this.context).flatMap((each) =>
      each[0] === "/" ? expandGlob(each, this.view.list) : []
    );
  }

  mount(
    kind: "blocked" | "read-only" | "read-write" | "noexec",
    patterns: readonly string[],
    cause: Cause,
  ): void {
    for (const match of patterns.flatMap((pattern) => this.matches(pattern))) {
      const path = this.view.real(match);
      if (path) this.view.add({ kind, path, cause });
    }
  }

  empty(
    folder: string,
    cause: Cause,
    kept: Iterable<readonly [string, Cause]> = [],
    copies?: "deep" | "plain",
  ): void {
    const path = this.view.real(folder);
    if (path) this.view.add({ kind: "emptied", path, cause, kept: new Map(kept), copies });
  }

  bind(source: string, path: string, cause: Cause): void {
    const layer: Layer = {
      kind: "bound",
      path: followLinks(path),
      source: followLinks(source),
      cause,
    };
    this.view.add(layer);
  }

  /** The paths that a directive's lists name within `folder`. */
  listed(
    name: string,
    folder: string,
    groups: Readonly<Record<string, string>> = {},
  ): [string, Cause][] {
    return this.settings.all(name).flatMap((entry) =>
      [...entry.line.value.split(","), "always"].flatMap((item) =>
        Object.hasOwn(groups, item)
          ? groups[item].split(",")
          : item === "always" || !item
          ? []
          : [item]
      )
        .flatMap((item) =>
          expandGlob(
            tidy(/^[/~$]/.test(item) ? expand(item, this.context) : `${folder}/${item}`),
            this.view.list,
          )
        )
        .map((path): [string, Cause] => [path, entry])
    );
  }

  base(): void {
    const { settings, context: { home, uid } } = this;
    for (const folder of ["etc", "var"].filter((name) => !settings.last(`writable-${name}`))) {
      this.mount("read-only", [`/${folder}`], `${ALWAYS} without writable-${folder}`);
      if (uid !== 0) this.mount("noexec", [`/${folder}`], ALWAYS);
    }
    this.mount("read-only", words("/usr /bin /sbin /lib /lib32 /lib64 /libx32 /sys"), ALWAYS);
    for (const name of EMPTIED_IN_VAR) this.empty(`/var/${name}`, ALWAYS);
    if (!settings.last("keep-var-tmp")) this.empty("/var/tmp", `${ALWAYS} without keep-var-tmp`);
    const log = settings.last("writable-var-log");
    if (log) this.mount("read-write", ["/var/log"], log);
    else this.empty("/var/log", `${ALWAYS} without writable-var-log`);
    if (uid === 0) return;
    if (!settings.last("allusers")) {
      this.empty("/home", `${ALWAYS} without allusers`, [[home, ALWAYS]]);
      this.empty("/run/user", `${ALWAYS} without allusers`, [[this.runUser, ALWAYS]]);
    }
    this.mount("blocked", ["~/.config/firejail", "/dev/kmsg", "/proc/kmsg"], ALWAYS);
  }

  emptyHome(cause: Cause, kept: Iterable<readonly [string, Cause]>, copies?: "plain"): void {
    const { home } = this.context;
    if (home !== "/root") this.empty("/root", cause);
    const copied = [".Xauthority", ".asoundrc"].map((name) =>
      [`${home}/${name}`, "firejail copies it into every private home"] as const
    );
    this.empty(home, cause, [...kept, ...copied], copies);
    for (const [path, why] of copied) {
      if (!new Map(kept).has(path)) this.empty(path, why, [[path, why]], "plain");
    }
  }

  privateFolders(): void {
    const { settings, context, view } = this;
    const own = settings.all("private").findLast(({ line }) => line.value);
    const home = settings.last("private-home") ?? settings.last("private");
    if (own) this.bind(expand(own.line.value, context), context.home, own);
    else if (home) this.emptyHome(home, this.listed("private-home", context.home), "plain");

    const dev = settings.last("private-dev");
    if (dev) {
      const kept = [...PRIVATE_DEV, ...settings.last("keep-dev-shm") ? ["shm"] : []].flatMap((
        name,
      ) => this.matches(`/dev/${name}`));
      this.empty("/dev", dev, kept.map((path) => [path, dev]));
    }
    const groups = compareVersions(context.version, "0.9.74") >= 0 ? ETC_GROUPS : {};
    for (const name of ["opt", "srv", "etc"]) {
      const entry = settings.last(`private-${name}`);
      if (entry) {
        this.empty(
          `/${name}`,
          entry,
          this.listed(`private-${name}`, `/${name}`, name === "etc" ? groups : {}),
          "deep",
        );
      }
    }
    const bin = settings.last("private-bin");
    if (!bin) return;
    const programs = BIN_FOLDERS.flatMap((folder) => this.listed("private-bin", folder)).flatMap(
      ([path, cause]) => {
        const real = view.real(path);
        return real ? [path, real].map((each) => [basename(each) as string, cause] as const) : [];
      },
    );
    for (const folder of new Set(BIN_FOLDERS.flatMap((folder) => view.real(folder) ?? []))) {
      this.empty(
        folder,
        bin,
        programs.map(([name, cause]) => [`${folder}/${name}`, cause]),
        "plain",
      );
    }
  }

  fixedBlocks(): void {
    const { settings, added } = this;
    const add = (cause: Cause | undefined, name: string, values: readonly string[]) =>
      cause && added.push(...values.map((value): typeof added[number] => [name, value, cause]));
    add(settings.last("noprinters"), "blacklist", ["/dev/lp*", "/run/cups/cups.sock"]);
    add(settings.last("x11", "none"), "blacklist", ["/tmp/.X11-unix", "~/.Xauthority"]);
    add(settings.last("private-cache"), "tmpfs", ["~/.cache"]);
    add(settings.last("private-tmp"), "whitelist", [
      "/tmp/.X11-unix",
      "/tmp/sndio",
      "/tmp/pulse-*",
    ]);
    add(settings.last("private-tmp"), "read-only", ["/tmp/.X11-unix"]);
    add(ALWAYS, "blacklist", ["/sys/fs", "/sys/module"]);
    if (isOn("disable-mnt", this.context)) {
      this.mount("blocked", REMOVABLE_MEDIA, `firejail.config has "disable-mnt yes"`);
    } else add(settings.last("disable-mnt"), "blacklist", REMOVABLE_MEDIA);

    const [user, system] = [settings.bus("user"), settings.bus("system")];
    if (user) {
      this.mount("blocked", ["${RUNUSER}/bus", "${RUNUSER}/dbus/user_bus_socket", "~/.dbus"], user);
    }
    if (system) this.mount("blocked", ["/run/dbus/system_bus_socket"], system);
    this.mount("blocked", BLOCKED, ALWAYS);
    if (!settings.last("allow-debuggers")) {
      this.mount(
        "blocked",
        words("/usr/src/linux /lib/modules /usr/lib/debug /boot"),
        `${ALWAYS} without allow-debuggers`,
      );
    }
    if (!settings.last("writable-run-user")) {
      this.mount(
        "blocked",
        ["${RUNUSER}/gnupg", "${RUNUSER}/systemd"],
        `${ALWAYS} without writable-run-user`,
      );
    }
  }

  lines(): (readonly [name: string, value: string, cause: Cause])[] {
    return [
      ...this.profile.entries.map((entry) => [entry.line.name, entry.line.value, entry] as const),
      ...this.added,
    ];
  }

  whitelists(): void {
    const { context, view, settings } = this;
    const tops = new Map<string, { cause: Cause; kept: Map<string, Cause> }>();
    const barred = new Set<string | undefined>();
    const disabled = context.config.settings.get("whitelist-disable-topdir")?.value.split(",") ??
      [];
    const queue = this.lines().filter(([name]) => name.includes("whitelist"));
    // A glob's matches go to the end of the queue, behind every nowhitelist.
    for (const [name, value, cause] of queue) {
      const path = tidy(expand(value, context));
      if (name === "nowhitelist") {
        barred.add(view.real(path));
        continue;
      }
      const top = xdgMacro(path, context) ? context.home : whitelistTop(path, context);
      if (top === context.home && (settings.last("private") || settings.last("private-home"))) {
        continue;
      }
      if (lstat(top)?.kind !== "directory" || disabled.includes(top)) continue;
      if (!tops.has(top)) tops.set(top, { cause, kept: new Map() });
      const real = view.real(path);
      if (!real && isGlob(path)) {
        queue.push(
          ...this.matches(path).filter((each) => each !== path).map((each) =>
            [name, each, cause] as const
          ),
        );
      }
      if (!real || barred.has(real)) continue;
      const { kept } = tops.get(top)!;
      if (real.startsWith(`${top}/`) && !kept.has(real)) kept.set(real, cause);
      if (attempt(() => lstat(path))?.kind === "link") kept.set(path, cause);
    }
    for (const [top, { cause, kept }] of tops) {
      if (top === context.home) this.emptyHome(cause, kept);
      else {this.empty(top, cause, [
          ...kept,
          ...[context.home, this.runUser, "/run/firejail"].filter((path) => path !== top).map((
            path,
          ) => [path, ALWAYS] as const),
        ]);}
    }
  }

  inOrder(): void {
    const { context, view } = this;
    const exempt: string[] = [];
    const owns = (path: string) =>
      context.uid === 0 || (stat(view.look(path).source)?.uid ?? context.uid) === context.uid;
    for (const [name, value, cause] of this.lines()) {
      if (name === "noblacklist") exempt.push(...expandAll(value, context));
      else if (name === "bind") this.bind(...value.split(",") as [string, string], cause);
      else if (name === "read-only" || name === "whitelist-ro") {
        this.mount("read-only", [value], cause);
      } else if (name === "noexec") this.mount("noexec", [value], cause);
      else if (/^(?:blacklist|read-write|tmpfs)/.test(name)) {
        for (const match of this.matches(value)) {
          const path = view.real(match);
          if (!path || path.endsWith("/bin/firejail")) continue;
          if (name === "read-write") {
            if (owns(path)) view.add({ kind: name, path, cause });
          } else if (name === "tmpfs") {
            const isAllowed = context.uid === 0 ||
              (owns(path) && path !== context.home && isWithin(path, context.home));
            if (isAllowed && view.follow(path).kind === "directory") this.empty(path, cause);
          } else if (
            !exempt.some((pattern) => matchesGlob(pattern, match)) &&
            !(path === "/usr/bin" && match !== path)
          ) {
            view.add({ kind: "blocked", path, cause });
          }
        }
      }
    }
    const keepsPulse = ["nosound", "keep-config-pulse", "noautopulse"].some((name) =>
      this.settings.last(name)
    );
    if (!keepsPulse && stat("/etc/pulse/client.conf")) {
      this.empty(`${context.home}/.config/pulse`, `${ALWAYS} without keep-config-pulse`);
    }
    for (const [name, patterns] of Object.entries(BLOCKED_LAST)) {
      const entry = this.settings.last(name);
      if (entry) this.mount("blocked", words(patterns), entry);
    }
  }
}

/** The file system of a profile's sandbox. The paths in `assumed` are taken to exist. */
export function buildFileTree(profile: Profile, assumed: readonly string[] = []): FileTree {
  const view = new FileTree();
  for (const { line: { name, value } } of profile.entries) {
    if (name !== "mkdir" && name !== "mkfile") continue;
    view.assume(
      followLinks(tidy(expand(value, profile.context))),
      name === "mkdir" ? "directory" : "file",
    );
  }
  for (const path of assumed) view.assume(followLinks(path), "file");
  const mounter = new Mounter(profile, view);
  mounter.base();
  mounter.privateFolders();
  mounter.fixedBlocks();
  mounter.whitelists();
  mounter.inOrder();
  return view;
}
