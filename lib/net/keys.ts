// The keys of jails.toml. These tables drive the reader and the man page; docs/jails.md has the examples.

import { parseBlock } from "./address.ts";

/** A port with its protocol. */
export interface Port {
  port: number;
  protocol: "tcp" | "udp";
}

/** One key. `read` gives undefined for a value that is not of its form. */
export interface Key<T> {
  form: string;
  help: string;
  read(data: unknown): T | undefined;
  /** Whether the value is a list of that form. */
  isList?: true;
}

type Form<T> = Omit<Key<T>, "help">;

function text(form: string, test: RegExp | ((text: string) => unknown)): Form<string> {
  return {
    form,
    read: (data) =>
      typeof data === "string" && !data.includes("\0") &&
        (test instanceof RegExp ? test.test(data) : test(data))
        ? data
        : undefined,
  };
}

function portOf(digits: string, protocol: string = "tcp"): Port | undefined {
  return /^[1-9]\d*$/.test(digits) && Number(digits) < 65536
    ? { port: Number(digits), protocol: protocol as Port["protocol"] }
    : undefined;
}

function parts(data: unknown): { first?: string; last?: Port } {
  const [, first, digits, protocol] =
    /^(?:([^:]+):)?(\d+)(?:\/(tcp|udp))?$/.exec(typeof data === "object" ? "" : String(data)) ?? [];
  return { first, last: digits ? portOf(digits, protocol) : undefined };
}

const flag: Form<boolean> = {
  form: "true or false",
  read: (data) => typeof data === "boolean" ? data : undefined,
};
const address = text(
  `an IPv4 address such as "10.10.20.10"`,
  (each) => !each.includes("/") && parseBlock(each),
);
const device = text(
  "an interface's name of at most 15 letters, digits, dots and dashes",
  /^\w[\w.-]{0,14}$/,
);
const path = text(
  `an absolute path without ".."`,
  (each) => /^\/[^\0-\x1f]*[^/\0-\x1f]\/?$/.test(each) && !each.includes(".."),
);
const seconds: Form<number> = {
  form: "a number of seconds from 1 to 3600",
  read: (data) => typeof data === "number" && data >= 1 && data <= 3600 ? data : undefined,
};

/** The form of a jail's name, which is also its host name. */
export const JAIL_NAME = /^(?!host$)[a-z](?:[a-z\d_-]{0,30}[a-z\d])?$/i;

/** The keys of `[bridge]`. */
export const BRIDGE_KEYS = {
  name: { ...device, help: "the bridge to make; required" },
  address: {
    ...text(
      `an address with its prefix length, from 8 to 30, such as "10.10.20.1/24"`,
      (each) => /\/(?:[89]|[12]\d|30)$/.test(each) && parseBlock(each),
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
    ...text(`"nft" or "legacy"`, /^(?:nft|legacy)$/),
    help: "the back end (default: that of the iptables command)",
  },
} as const;

/** The keys of `[jail.NAME]`. */
export const JAIL_KEYS = {
  ip: { ...address, help: "the jail's address; required" },
  publish: {
    form: `"[HOST_PORT:]PORT[/udp]"`,
    isList: true,
    help: "ports that answer on the host's addresses",
    read(data: unknown): (Port & { hostPort: number }) | undefined {
      const { first, last } = parts(data);
      const outer = first === undefined ? last : portOf(first);
      return last && outer && { ...last, hostPort: outer.port };
    },
  },
  reach: {
    form: `"JAIL:PORT[/udp]" or "host:PORT[/udp]"`,
    isList: true,
    help: "what it may connect to, of other jails and of the host (default: nothing)",
    read(data: unknown): (Port & { name: string }) | undefined {
      const { first, last } = parts(data);
      return first && last ? { ...last, name: first } : undefined;
    },
  },
  from_host: {
    form: `"PORT[/udp]"`,
    isList: true,
    help: "ports that the host may connect to, besides the published ones",
    read: (data: unknown): Port | undefined =>
      parts(data).first === undefined ? parts(data).last : undefined,
  },
  internet: {
    ...flag,
    help: "whether it may connect to anything behind the uplink (default: false)",
  },
  dns: {
    ...address,
    isList: true,
    help:
      "its name servers; the bridge's address stands for the host's (default: the host's with internet, else none)",
  },
  netfilter: {
    ...text("a path, or the name of a shipped filter", /^(?:\/.+|[\w-]+)$/),
    help: `iptables rules for inside the jail: a path, "webserver" or "closed"`,
  },
  command: { ...text("a text", /^/), isList: true, help: "the program and its arguments" },
  forks: { ...flag, help: "whether the command returns and leaves a daemon (default: false)" },
  profile: {
    ...text("a profile's name or absolute path", /^(?:\/.+|[\w.+-]+)$/),
    help:
      `a firejail profile; "lighttpd", "apache" and "postgresql" are shipped (default: firedoor-server)`,
  },
  user: {
    ...text("a user's name", /^[a-z_][\w.-]*$/i),
    help: "whom the command runs as (default: root, with the profile's capabilities)",
  },
  env: { ...text(`"NAME=VALUE"`, /^[A-Za-z_]\w*=/), isList: true, help: "environment variables" },
  writable: {
    ...path,
    isList: true,
    help: "folders that it may change, such as its data and its folder in /var/log",
  },
  log: {
    ...path,
    help: `where "start" appends the command's output (default: /var/log/firedoor/NAME.log)`,
  },
  chroot: { ...path, help: "its own root folder, in which /var is writable" },
  packages: {
    ...text("a Debian package's name", /^[a-z\d][a-z\d+.-]+$/),
    isList: true,
    help: `what "bootstrap" installs in the chroot`,
  },
  after: {
    ...text("a jail's name", JAIL_NAME),
    isList: true,
    help: "jails to start before it, and to stop after it",
  },
  stop_timeout: { ...seconds, help: "how long it gets between TERM and KILL (default: 10)" },
} as const;

/** What a table with those keys holds. */
export type Values<Keys extends Record<string, Key<unknown>>> = {
  -readonly [Name in keyof Keys]: Keys[Name] extends { isList: true }
    ? NonNullable<ReturnType<Keys[Name]["read"]>>[]
    : ReturnType<Keys[Name]["read"]>;
};
