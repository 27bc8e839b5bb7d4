import { resolve } from "@std/path/posix";
import { readConfigLines, SYSTEM_CONFIG } from "../shared/config/config_file.ts";
import { suggestion } from "../shared/config/nearest.ts";
import { parseToml, type Table, type Value } from "../shared/config/toml.ts";
import { Failure, quote } from "../failure.ts";
import { isHostOf, networkOf, overlap, parseBlock } from "./address.ts";
import { checkJails, inStartOrder, type RefuseKey } from "./check_jails.ts";
import { BRIDGE_KEYS, JAIL_KEYS, JAIL_NAME, type Values } from "./keys.ts";
import { type FailAt, readKeys, tableOf } from "./read_keys.ts";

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

const SECTIONS = ["bridge", "jail"];

/** "This network", loopback, and multicast with all above it. */
const UNUSABLE_NETWORKS = ["0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3"];

function lineOf(section: Value, key: string): number {
  return (section.data as Table).get(key)!.line;
}

function readBridge(section: Value, fail: FailAt): Bridge {
  const form = { title: "[bridge]", keys: BRIDGE_KEYS, required: ["name", "address"] };
  const given = readKeys(section, form, fail);
  const block = parseBlock(given.address!)!;
  const gateway = given.address!.split("/")[0];
  const network = networkOf(block);

  const isUnusable = UNUSABLE_NETWORKS.some((each) => overlap(parseBlock(each)!, block));
  if (isUnusable || !isHostOf(gateway, network)) {
    throw fail(lineOf(section, "address"), `${gateway} cannot be a host's address in ${network}`);
  }
  if (given.uplink === given.name) {
    throw fail(lineOf(section, "uplink"), "the uplink cannot be the bridge itself");
  }
  return { ...given, gateway, network } as Bridge;
}

function readJail(name: string, section: Value, fail: FailAt): Jail {
  if (!(section.data instanceof Map)) {
    throw fail(section.line, "a jail's keys belong under [jail.NAME]");
  }
  if (!JAIL_NAME.test(name)) {
    const rule = `a jail's name is up to 32 letters, digits and dashes, and not "host"`;
    throw fail(section.line, `${rule}; ${quote(name)} is none`);
  }

  const form = { title: `[jail.${name}]`, keys: JAIL_KEYS, required: ["ip"] };
  return { ...readKeys(section, form, fail), name } as Jail;
}

function readJails(sections: Table, bridge: Bridge, fail: FailAt): Jail[] {
  const jails = Array.from(sections, ([name, section]) => readJail(name, section, fail));

  const refuse: RefuseKey = ({ name }, key, why) => fail(lineOf(sections.get(name)!, key), why);
  checkJails(jails, bridge, refuse);
  return inStartOrder(jails, refuse);
}

/** Checks the lines of a jails.toml, or throws a `Failure` that names the line. */
export function parseConfig(lines: readonly string[], file: string): Config {
  const fail: FailAt = (line, why) => new Failure(`${file}:${line}: ${why}`);
  const root = parseToml(lines, file);
  for (const [name, { line }] of root) {
    if (SECTIONS.includes(name)) continue;
    const hint = suggestion(name, SECTIONS);
    throw fail(line, `${quote(name)} is neither [bridge] nor [jail.NAME]${hint}`);
  }

  const bridgeSection = root.get("bridge");
  if (!bridgeSection) throw new Failure(`${file}: there is no [bridge] table`);
  const bridge = readBridge(bridgeSection, fail);

  const jailSections = root.get("jail");
  const jails = jailSections ? readJails(tableOf(jailSections, "jail", fail), bridge, fail) : [];
  return { file, bridge, jails };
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
