// The keys of jails.toml. These tables drive the reader and the man page; docs/jails.md has the
// examples.

import { parseBlock } from "./address.ts";
import { parsePort, parsePublished, parseReach } from "./ports.ts";

/** One key. `read` gives undefined for a value that is not of its form. */
export interface Key<T> {
  form: string;
  help: string;
  read(data: unknown): T | undefined;
  /** Whether the value is a list of that form. */
  isList?: true;
}

type Form<T> = Omit<Key<T>, "help">;

/** The resolver of the C library asks no more than so many. */
export const MAX_NAME_SERVERS = 3;

/** A jail's `stop_timeout` if it has none, in seconds. */
export const DEFAULT_STOP_TIMEOUT = 10;

/** A jail's `throwaway_size` if it has none, in bytes. */
export const DEFAULT_THROWAWAY_SIZE = 256 * 2 ** 20;

const LENGTH_FROM_8_TO_30 = /\/(?:[89]|[12]\d|30)$/;
const INTERFACE_NAME = /^\w[\w.-]{0,14}$/;
/** Not the root itself, and with no control character. */
const ABSOLUTE_PATH = /^\/[^\0-\x1f]*[^/\0-\x1f]\/?$/;
const BACK_END = /^(?:nft|legacy)$/;
const FILTER_PATH_OR_NAME = /^(?:\/.+|[\w-]+)$/;
const PROFILE_PATH_OR_NAME = /^(?:\/.+|[\w.+-]+)$/;
const USER_NAME = /^[a-z_][\w.-]*$/i;
const ASSIGNMENT = /^[A-Za-z_]\w*=/;
const RELOAD_SIGNAL = /^(?:HUP|USR1|USR2|WINCH)$/;
const RESTART_POLICY = /^(?:no|on-failure|always)$/;
const RUN_FOLDER = /^(?:\/var)?\/run\/(\w[\w.@+-]{0,254})\/?$/;
const SIZE = /^([1-9]\d{0,5})([MG])$/;
const PERCENTAGE = /^([1-9]\d{0,4})%$/;
const PACKAGE_NAME = /^[a-z\d][a-z\d+.-]+$/;

/** A text without a null character, which `isValid` accepts. */
function text(form: string, isValid: (text: string) => boolean): Form<string> {
  return {
    form,
    read(data) {
      if (typeof data !== "string" || data.includes("\0")) return undefined;
      return isValid(data) ? data : undefined;
    },
  };
}

function matching(form: string, pattern: RegExp): Form<string> {
  return text(form, (each) => pattern.test(each));
}

/** A list of ports, of which a plain one may be written as a number. */
function portList<T>(
  form: string,
  parse: (text: string) => T | undefined,
): Form<T> & { isList: true } {
  return {
    form,
    isList: true,
    read: (data) => typeof data === "object" ? undefined : parse(String(data)),
  };
}

/** A size, which is read as bytes. */
function sizeFrom(leastMegabytes: number): Form<number> {
  return {
    form: `a size such as "512M" or "2G", of at least ${leastMegabytes}M`,
    read(data) {
      const [, digits, unit] = SIZE.exec(typeof data === "string" ? data : "") ?? [];
      const megabytes = Number(digits) * (unit === "G" ? 1024 : 1);
      return megabytes >= leastMegabytes ? megabytes * 2 ** 20 : undefined;
    },
  };
}

const flag: Form<boolean> = {
  form: "true or false",
  read: (data) => typeof data === "boolean" ? data : undefined,
};
const address = text(
  `an IPv4 address such as "10.10.20.10"`,
  (each) => !each.includes("/") && parseBlock(each) !== undefined,
);
const device = matching(
  "an interface's name of at most 15 letters, digits, dots and dashes",
  INTERFACE_NAME,
);
const path = text(
  `an absolute path without ".."`,
  (each) => ABSOLUTE_PATH.test(each) && !each.includes(".."),
);
const seconds: Form<number> = {
  form: "a number of seconds from 1 to 3600",
  read: (data) => typeof data === "number" && data >= 1 && data <= 3600 ? data : undefined,
};
const runFolder: Form<string> = {
  form: `a folder directly in /run, such as "/run/php"`,
  read(data) {
    const name = typeof data === "string" ? RUN_FOLDER.exec(data)?.[1] : undefined;
    return name === undefined || name.includes("..") ? undefined : `/run/${name}`;
  },
};
const percentage: Form<number> = {
  form: `a share of one core, such as "50%" or "200%"`,
  read(data) {
    const digits = typeof data === "string" ? PERCENTAGE.exec(data)?.[1] : undefined;
    return digits === undefined ? undefined : Number(digits);
  },
};
const processCount: Form<number> = {
  form: "a whole number from 32 to 4000000",
  read(data) {
    if (typeof data !== "number" || !Number.isInteger(data)) return undefined;
    return data >= 32 && data <= 4_000_000 ? data : undefined;
  },
};

/** The form of a jail's name, which is also its host name. */
export const JAIL_NAME = /^(?!host$)[a-z](?:[a-z\d_-]{0,30}[a-z\d])?$/i;

/** The keys of `[bridge]`. */
export const BRIDGE_KEYS = {
  name: { ...device, help: "the bridge to make; required" },
  address: {
    ...text(
      `an address with its prefix length, from 8 to 30, such as "10.10.20.1/24"`,
      (each) => LENGTH_FROM_8_TO_30.test(each) && parseBlock(each) !== undefined,
    ),
    help: "the host's address on the bridge; required",
  },
  uplink: {
    ...device,
    help: "the interface that leads to the internet (default: that of the default route)",
  },
  public: {
    ...address,
    help: "the one address on which ports are published (default: every address of the host)",
  },
  iptables: {
    ...matching(`"nft" or "legacy"`, BACK_END),
    help: "the back end (default: that of the iptables command)",
  },
} as const;

/** The keys of `[jail.NAME]`. */
export const JAIL_KEYS = {
  ip: { ...address, help: "the jail's address; required" },
  publish: {
    ...portList(
      `"[ADDRESS:][HOST_PORTS:]PORTS[/udp]" with ranges of one length, IPv6 in brackets`,
      parsePublished,
    ),
    help: `ports that answer on the host's IPv4 addresses, or on ADDRESS; "[::]" is all of IPv6`,
  },
  reach: {
    ...portList(
      `"JAIL:PORTS[/udp]", "host:PORTS[/udp]" or "ADDRESS[/LENGTH][:PORTS[/udp]]", IPv6 in brackets`,
      parseReach,
    ),
    help: "what it may connect to, of other jails, the host and the outside (default: nothing)",
  },
  from_host: {
    ...portList(`"PORTS[/udp]"`, parsePort),
    help: "ports that the host may connect to, besides the published ones",
  },
  internet: {
    ...flag,
    help: "whether it may connect to anything behind the uplink (default: false)",
  },
  dns: {
    ...address,
    isList: true,
    help: "its name servers; the bridge's address stands for the host's " +
      "(default: the host's with internet, else none)",
  },
  netfilter: {
    ...matching("a path, or the name of a shipped filter", FILTER_PATH_OR_NAME),
    help: `iptables rules for inside the jail: a path, "webserver" or "closed"`,
  },
  command: { ...text("a text", () => true), isList: true, help: "the program and its arguments" },
  forks: { ...flag, help: "whether the command returns and leaves a daemon (default: false)" },
  profile: {
    ...matching("a profile's name or absolute path", PROFILE_PATH_OR_NAME),
    help: `a firejail profile; "nginx", "lighttpd", "apache" and "postgresql" are shipped ` +
      `(default: firedoor-server)`,
  },
  user: {
    ...matching("a user's name", USER_NAME),
    help: "whom the command runs as (default: root, with the profile's capabilities)",
  },
  env: { ...matching(`"NAME=VALUE"`, ASSIGNMENT), isList: true, help: "environment variables" },
  writable: {
    ...path,
    isList: true,
    help: "folders and files that it may change, such as its data and its folder in /var/log",
  },
  run_folders: {
    ...runFolder,
    isList: true,
    help: "writable folders that are made at each start, and belong to its user",
  },
  cwd: { ...path, help: "the folder that the command starts in (default: /)" },
  throwaway_size: {
    ...sizeFrom(1),
    help: "what each throwaway folder, such as /tmp, can hold (default: 256M)",
  },
  max_memory: { ...sizeFrom(64), help: "its memory, under its systemd unit (default: no limit)" },
  max_cpu: { ...percentage, help: "its CPU time, under its systemd unit (default: no limit)" },
  max_processes: {
    ...processCount,
    help: "its processes and threads, under its systemd unit (default: systemd's)",
  },
  log: {
    ...path,
    help: `where "start" appends the command's output (default: /var/log/firedoor/NAME.log)`,
  },
  chroot: { ...path, help: "its own root folder, in which /var is writable" },
  packages: {
    ...matching("a Debian package's name", PACKAGE_NAME),
    isList: true,
    help: `what "bootstrap" installs in the chroot`,
  },
  after: {
    ...matching("a jail's name", JAIL_NAME),
    isList: true,
    help: "jails to start before it, and to stop after it",
  },
  reload_signal: {
    ...matching(`"HUP", "USR1", "USR2" or "WINCH"`, RELOAD_SIGNAL),
    help: `what "reload" sends to the service's main process`,
  },
  reload_command: {
    ...text("a text", () => true),
    isList: true,
    help: `what "reload" runs in the jail, in place of a signal`,
  },
  restart: {
    ...matching(`"no", "on-failure" or "always"`, RESTART_POLICY),
    help: "when it is started again after it has ended (default: no; in its unit, on-failure)",
  },
  stop_timeout: { ...seconds, help: "how long it gets between TERM and KILL (default: 10)" },
} as const;

/** What a table with those keys holds. */
export type Values<Keys extends Record<string, Key<unknown>>> = {
  -readonly [Name in keyof Keys]: Keys[Name] extends { isList: true }
    ? NonNullable<ReturnType<Keys[Name]["read"]>>[]
    : ReturnType<Keys[Name]["read"]>;
};
