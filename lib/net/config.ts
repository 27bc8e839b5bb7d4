import { resolve } from "@std/path/posix";
import { readConfigLines, SYSTEM_CONFIG } from "../shared/config/config_file.ts";
import { suggestion } from "../shared/config/nearest.ts";
import { parseToml, type Table, type Value } from "../shared/config/toml.ts";
import { Failure, quote } from "../failure.ts";
import { networkOf, overlap, parseBlock, rangeOf } from "./address.ts";
import { BRIDGE_KEYS, JAIL_KEYS, JAIL_NAME, type Key, type Values } from "./keys.ts";

/** Where the jails are described, unless `--config` says otherwise. */
export const DEFAULT_CONFIG = `${SYSTEM_CONFIG}/jails.toml`;

/** The `[bridge]` table. */
export type Bridge = Values<typeof BRIDGE_KEYS> & {
  name: string;
  address: string;
  gateway: string;
  network: string;
};

/** A `[jail.NAME]` table. */
export type Jail = Values<typeof JAIL_KEYS> & { name: string; ip: string };

/** A checked jails.toml. */
export interface Config {
  file: string;
  bridge: Bridge;
  /** Each after those that it names in `after`. */
  jails: Jail[];
}

type Fail = (line: number, why: string) => Failure;

function tableOf({ data, line }: Value, what: string, fail: Fail): Table {
  if (!(data instanceof Map)) throw fail(line, `${what} must be a table`);
  return data;
}

function readKeys<Keys extends Record<string, Key<unknown>>>(
  value: Value,
  what: string,
  keys: Keys,
  required: string[],
  fail: Fail,
): Values<Keys> {
  const table = tableOf(value, what, fail);
  const values: Record<string, unknown> = Object.fromEntries(
    Object.keys(keys).filter((name) => keys[name].isList).map((name) => [name, []]),
  );
  for (const [name, { line, data }] of table) {
    if (!Object.hasOwn(keys, name)) {
      throw fail(
        line,
        `unknown key ${quote(name)} in ${what}${suggestion(name, Object.keys(keys))}`,
      );
    }
    const { form, read, isList } = keys[name];
    const one = ({ data, line }: Value) => {
      const found = read(data);
      const shown = typeof data === "string"
        ? quote(data)
        : typeof data === "object"
        ? "a list or table"
        : data;
      if (found === undefined) {
        throw fail(line, `${isList ? "each item of " : ""}${name} must be ${form}, not ${shown}`);
      }
      return found;
    };
    if (isList && !Array.isArray(data)) {
      throw fail(line, `${name} must be a list in [ ], each item ${form}`);
    }
    values[name] = isList ? (data as Value[]).map(one) : one({ line, data });
  }
  const missing = required.find((name) => !table.has(name));
  if (missing) throw fail(value.line, `${what} needs the key ${missing}`);
  return values as Values<Keys>;
}

const UNUSABLE = ["0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3"];

function isHostOf(ip: string, network: string): boolean {
  const [first, last] = rangeOf(parseBlock(network)!);
  const { address } = parseBlock(ip)!;
  return address > first && address < last;
}

function checkJails(
  jails: readonly Jail[],
  bridge: Bridge,
  refuse: (jail: Jail, key: string, why: string) => Failure,
): void {
  const owners = new Map([[bridge.gateway, "the bridge"]]);
  const names = jails.map(({ name }) => name);
  for (const jail of jails) {
    const claim = (key: string, what: string) => {
      if (owners.has(what)) {
        throw refuse(jail, key, `${what} is already taken by ${owners.get(what)}`);
      }
      owners.set(what, `[jail.${jail.name}]`);
    };
    if (!isHostOf(jail.ip, bridge.network)) {
      throw refuse(jail, "ip", `${jail.ip} is no host's address in the bridge's ${bridge.network}`);
    }
    claim("ip", jail.ip);
    for (const { hostPort, protocol } of jail.publish) {
      claim("publish", `port ${hostPort}/${protocol}`);
    }
    for (
      const [key, named] of [["reach", jail.reach.map(({ name }) => name)], [
        "after",
        jail.after,
      ]] as const
    ) {
      const unknown = named.find((name) => name !== "host" && !names.includes(name));
      if (unknown) {
        throw refuse(jail, key, `there is no jail ${quote(unknown)}${suggestion(unknown, names)}`);
      }
    }
    if (jail.dns.length > 3) throw refuse(jail, "dns", "a jail takes three name servers");
    if (jail.dns.some((ip) => ip.startsWith("127."))) {
      throw refuse(
        jail,
        "dns",
        `loopback is the jail's own; write "${bridge.gateway}" for the host's resolver`,
      );
    }
    if (jail.command.length > 0 && !/^[^-]/.test(jail.command[0])) {
      throw refuse(jail, "command", "the first item must be a program");
    }
  }
}

function inStartOrder(
  jails: readonly Jail[],
  refuse: (jail: Jail, key: string, why: string) => Failure,
): Jail[] {
  const ordered = new Set<Jail>();
  const visit = (jail: Jail, path: readonly Jail[]) => {
    if (path.includes(jail)) {
      throw refuse(
        jail,
        "after",
        `the start order is a cycle: ${[...path, jail].map(({ name }) => name).join(" -> ")}`,
      );
    }
    if (ordered.has(jail)) return;
    for (const name of jail.after) {
      visit(jails.find((other) => other.name === name)!, [...path, jail]);
    }
    ordered.add(jail);
  };
  for (const jail of jails) visit(jail, []);
  return [...ordered];
}

/** Checks the lines of a jails.toml, or throws a `Failure` that names the line. */
export function parseConfig(lines: readonly string[], file: string): Config {
  const fail: Fail = (line, why) => new Failure(`${file}:${line}: ${why}`);
  const root = parseToml(lines, file);
  for (const [name, { line }] of root) {
    if (name !== "bridge" && name !== "jail") {
      throw fail(
        line,
        `${quote(name)} is neither [bridge] nor [jail.NAME]${suggestion(name, ["bridge", "jail"])}`,
      );
    }
  }
  const section = root.get("bridge");
  if (!section) throw new Failure(`${file}: there is no [bridge] table`);
  const given = readKeys(section, "[bridge]", BRIDGE_KEYS, ["name", "address"], fail);
  const block = parseBlock(given.address!)!;
  const bridge = {
    ...given,
    gateway: given.address!.split("/")[0],
    network: networkOf(block),
  } as Bridge;
  const lineOf = (value: Value, key: string) => (value.data as Table).get(key)!.line;
  if (
    !isHostOf(bridge.gateway, bridge.network) ||
    UNUSABLE.some((each) => overlap(parseBlock(each)!, block))
  ) {
    throw fail(
      lineOf(section, "address"),
      `${bridge.gateway} cannot be a host's address in ${bridge.network}`,
    );
  }
  if (bridge.uplink === bridge.name) {
    throw fail(lineOf(section, "uplink"), "the uplink cannot be the bridge itself");
  }

  const sections = root.has("jail") ? tableOf(root.get("jail")!, "jail", fail) : new Map() as Table;
  const jails = Array.from(sections, ([name, value]) => {
    if (!(value.data instanceof Map)) {
      throw fail(value.line, "a jail's keys belong under [jail.NAME]");
    }
    if (!JAIL_NAME.test(name)) {
      throw fail(
        value.line,
        `a jail's name is up to 32 letters, digits and dashes, and not "host"; ${
          quote(name)
        } is none`,
      );
    }
    return { ...readKeys(value, `[jail.${name}]`, JAIL_KEYS, ["ip"], fail), name } as Jail;
  });
  const refuse = ({ name }: Jail, key: string, why: string) =>
    fail(lineOf(sections.get(name)!, key), why);
  checkJails(jails, bridge, refuse);
  return { file, bridge, jails: inStartOrder(jails, refuse) };
}

/** Reads a jails.toml. */
export function readConfig(given: string = DEFAULT_CONFIG): Config {
  const file = resolve(given) as string;
  const lines = readConfigLines(file);
  if (!lines) {
    throw new Failure(
      `cannot read ${quote(file)}: there is no such file; firedoor-jails(5) describes it`,
    );
  }
  return parseConfig(lines, file);
}
