// The profile language. To add a directive, add a row; see docs/developing.md.

import { anything, type Check, oneOf } from "./check.ts";
import * as list from "./check_list.ts";
import * as net from "./check_network.ts";
import * as path from "./check_path.ts";
import * as value from "./check_value.ts";

/** One form of a directive. */
export interface Form {
  /** Checks the argument. A form without this takes none. */
  takes?: Check;
  /** The version that added it. Default: 0.9.44 or earlier. */
  since?: string;
  /** The first version that refuses it. */
  removed?: string;
  /** The first version in which it does nothing. */
  idle?: string;
  /** The switch of `firejail.config` without which firejail skips it. */
  needs?: string;
  /** What a build must support, as `firejail --version` words it. */
  feature?: string;
  rootOnly?: true;
  /** Whether it configures the device of an earlier `net` line. */
  ofDevice?: true;
}

// What several rows share.
const network = { needs: "network", feature: "networking" };
const device = { ...network, ofDevice: true } as const;
const x11 = { needs: "x11", feature: "X11 sandboxing" };
const seccomp = { needs: "seccomp" };
const overlay = { since: "0.9.46", removed: "0.9.78", needs: "overlayfs", feature: "overlayfs" };
const bus = { since: "0.9.64", feature: "D-BUS proxy" };

/** Each row has names, and the form that they share. A name with a space is a whole line. */
const ROWS: readonly (readonly [names: string, Form])[] = [
  // Reading.
  ["include,ignore", { takes: anything }],
  ["quiet", {}],
  ["warn", { takes: anything, since: "0.9.76" }],

  // Files.
  ["blacklist,noblacklist,read-only,read-write,noexec", { takes: path.pattern }],
  ["blacklist-nolog", { takes: path.pattern }],
  ["whitelist", { takes: path.whitelisted }],
  ["nowhitelist", { takes: path.whitelisted, since: "0.9.46" }],
  ["whitelist-ro", { takes: path.whitelisted, since: "0.9.68" }],
  ["mkdir,mkfile", { takes: path.created }],
  ["tmpfs", { takes: path.emptied }],
  ["bind", { takes: path.twoPaths, needs: "bind", rootOnly: true }],
  ["private,private-dev,private-tmp,allusers,writable-etc,writable-var", {}],
  ["private", { takes: path.plain }],
  ["private-home", {
    takes: list.fileList,
    removed: "0.9.81",
    needs: "private-home",
    feature: "private-home",
  }],
  ["private-bin", { takes: list.fileList, needs: "private-bin" }],
  ["private-etc", { takes: list.fileList, needs: "private-etc" }],
  ["private-etc", { since: "0.9.74", needs: "private-etc" }],
  ["private-opt", { takes: list.fileList, since: "0.9.46", needs: "private-opt" }],
  ["private-srv", { takes: list.fileList, since: "0.9.46", needs: "private-srv" }],
  ["private-lib", { since: "0.9.50", needs: "private-lib" }],
  ["private-lib", { takes: list.fileList, since: "0.9.50", needs: "private-lib" }],
  ["private-cache", { since: "0.9.56", needs: "private-cache" }],
  ["private-cwd", { since: "0.9.60" }],
  ["private-cwd", { takes: path.workingDirectory, since: "0.9.60" }],
  ["allow-private-blacklist", { since: "0.9.46", removed: "0.9.54" }],
  ["overlay,overlay-tmpfs", overlay],
  ["overlay-named", { ...overlay, takes: value.overlayName }],
  ["hosts-file", { takes: path.readable, since: "0.9.46" }],
  ["machine-id,writable-var-log", { since: "0.9.46" }],
  ["disable-mnt", { since: "0.9.50" }],
  ["writable-run-user", { since: "0.9.52" }],
  ["keep-var-tmp,noautopulse", { since: "0.9.54" }],
  ["keep-dev-shm", { since: "0.9.56" }],
  ["keep-config-pulse", { since: "0.9.66" }],
  ["keep-shell-rc,keep-dev-ntsync,landlock.enforce", { since: "0.9.74" }],
  ["keep-dev-tpm", { since: "0.9.76" }],
  ["landlock.fs.read,landlock.fs.write,landlock.fs.execute", { takes: anything, since: "0.9.74" }],
  ["landlock.fs.makeipc,landlock.fs.makedev", { takes: anything, since: "0.9.74" }],
  ["tracelog", { idle: "0.9.81", needs: "tracelog" }],

  // Privileges.
  ["caps,nonewprivs,nogroups,ipc-namespace,apparmor", {}],
  ["caps.drop,caps.keep", { takes: list.capabilities }],
  ["noroot", { needs: "userns", feature: "user namespace" }],
  ["apparmor", { takes: anything, since: "0.9.72" }],
  ["apparmor-replace,apparmor-stack", { since: "0.9.72" }],
  ["allow-debuggers", { since: "0.9.62" }],
  ["allow-bwrap", { since: "0.9.78" }],
  ["seccomp", seccomp],
  ["seccomp,seccomp.drop,seccomp.keep", { ...seccomp, takes: list.syscalls }],
  ["seccomp.32,seccomp.32.drop,seccomp.32.keep", {
    ...seccomp,
    takes: list.syscalls,
    since: "0.9.64",
  }],
  ["seccomp.block-secondary,memory-deny-write-execute", { ...seccomp, since: "0.9.50" }],
  ["seccomp-error-action", { ...seccomp, takes: list.errorAction, since: "0.9.64" }],
  ["protocol", { ...seccomp, takes: list.addingList("protocol") }],
  ["restrict-namespaces", { ...seccomp, since: "0.9.72" }],
  ["restrict-namespaces", { ...seccomp, takes: list.addingList("namespace"), since: "0.9.72" }],

  // D-Bus.
  ["nodbus", { since: "0.9.54", needs: "dbus" }],
  ["dbus-user,dbus-system", { ...bus, takes: oneOf("filter", "none"), needs: "dbus" }],
  ["dbus-user.see,dbus-user.talk,dbus-user.own", { ...bus, takes: value.busName }],
  ["dbus-system.see,dbus-system.talk,dbus-system.own", { ...bus, takes: value.busName }],
  ["dbus-user.call,dbus-user.broadcast,dbus-system.call,dbus-system.broadcast", {
    ...bus,
    takes: value.busRule,
  }],

  // Resources.
  ["rlimit-nofile,rlimit-nproc,rlimit-sigpending", { takes: value.count }],
  ["rlimit-cpu", { takes: value.count, since: "0.9.52" }],
  ["rlimit-fsize", { takes: value.size }],
  ["rlimit-as", { takes: value.size, since: "0.9.52" }],
  ["timeout", { takes: value.duration, since: "0.9.52" }],
  ["cpu", { takes: value.processors }],
  ["nice", { takes: value.niceness }],
  ["cgroup", { takes: anything, removed: "0.9.72" }],

  // The environment.
  ["env", { takes: value.assignment }],
  ["rmenv", { takes: anything }],
  ["name,hostname", { takes: value.sandboxName }],
  ["join-or-start", { takes: value.sandboxName, needs: "join" }],
  ["hostname-randomize", { since: "0.9.80" }],
  ["keep-hostname", { since: "0.9.80", idle: "0.9.80" }],
  ["shell none", { removed: "0.9.74" }],
  ["keep-fd", { takes: value.descriptors, since: "0.9.68" }],
  ["deterministic-exit-code", { since: "0.9.60" }],
  ["deterministic-shutdown", { since: "0.9.68" }],
  ["tab", { since: "0.9.70" }],

  // Devices and the display.
  ["nosound,no3d,x11 none", {}],
  ["novideo", { since: "0.9.48" }],
  ["notv,nodvd", { since: "0.9.50" }],
  ["nou2f", { since: "0.9.56" }],
  ["noinput", { since: "0.9.66" }],
  ["noprinters", { since: "0.9.68" }],
  ["notpm", { since: "0.9.74", idle: "0.9.76" }],
  ["x11,x11 xephyr,x11 xorg", x11],
  ["x11 xvfb", { ...x11, since: "0.9.46" }],
  ["x11 xpra", { ...x11, removed: "0.9.81" }],
  ["xephyr-screen", { ...x11, takes: anything, since: "0.9.50" }],

  // The network.
  ["net none", {}],
  ["net", { ...network, takes: net.deviceName }],
  ["netns", { ...network, takes: net.namespaceName, since: "0.9.64.2" }],
  ["netfilter", network],
  ["netfilter,netfilter6", { ...network, takes: path.filterFile }],
  ["netlock", { ...network, since: "0.9.72" }],
  ["defaultgw", { ...network, takes: net.address() }],
  ["dns", { takes: net.anyAddress() }],
  ["ip", { ...device, takes: net.address("none", "dhcp") }],
  ["ip6", { ...device, takes: net.anyAddress("dhcp") }],
  ["iprange", { ...device, takes: net.addressRange }],
  ["netmask", { ...device, takes: net.address(), since: "0.9.56" }],
  ["mac", { ...device, takes: net.macAddress }],
  ["mtu", { ...device, takes: net.packetSize }],
  ["veth-name", { ...device, takes: anything }],
];

function formsByName(): Map<string, Form[]> {
  const forms = new Map<string, Form[]>();
  for (const [names, form] of ROWS) {
    for (const name of names.split(",")) {
      const earlier = forms.get(name) ?? [];
      forms.set(name, [...earlier, form]);
    }
  }
  return forms;
}

/** The forms of each directive. */
export const DIRECTIVES: Map<string, Form[]> = formsByName();
