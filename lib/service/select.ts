// Which jails a command line means.

import { suggestion } from "../shared/config/nearest.ts";
import { Failure, quote } from "../failure.ts";
import { type Config, type Jail, readConfig } from "../net/config.ts";
import { configIdentity } from "../net/converge.ts";
import { recordedJails } from "../net/state.ts";
import { LSB } from "./command.ts";
import { readJail, seemsAlive } from "./record.ts";

function hasCommand({ command }: Jail): boolean {
  return command.length > 0;
}

/** Reads the config. A fault in it gets that status. */
export function requireConfig(
  file: string | undefined,
  status: number = LSB.notConfigured,
): Config {
  try {
    return readConfig(file);
  } catch (error) {
    throw error instanceof Failure ? new Failure(error.message, status) : error;
  }
}

/** The jail of that name. */
export function requireJail(
  name: string,
  { jails, file }: Config,
  status: number = LSB.notConfigured,
): Jail {
  const jail = jails.find((each) => each.name === name);
  if (jail) return jail;

  const hint = suggestion(name, jails.map((each) => each.name));
  throw new Failure(`there is no jail ${quote(name)} in ${file}${hint}`, status);
}

/**
 * The jails to start, in order: the named ones with those that they come after, or else all that
 * have a command.
 */
export function jailsToStart(names: readonly string[], config: Config): Jail[] {
  if (names.length === 0) return config.jails.filter(hasCommand);

  const named = new Set(names.map((name) => requireJail(name, config)));
  const needed = new Set(named);
  // The loop also visits the jails that it adds.
  for (const { after } of needed) {
    for (const name of after) needed.add(requireJail(name, config));
  }

  return config.jails.filter((jail) => named.has(jail) || (needed.has(jail) && hasCommand(jail)));
}

/** Whether a config other than that one has started the jail of that name. */
export function isOfAnotherConfig(name: string, file: string): boolean {
  const owner = readJail(name)?.config;
  return owner !== undefined && owner !== configIdentity(file);
}

/** Refuses a jail whose name is taken by another config's. */
export function requireOwnName({ name }: Jail, { file }: Config): void {
  const record = readJail(name);
  if (!record || !isOfAnotherConfig(name, file)) return;
  if (!seemsAlive(record.firejail) && !seemsAlive(record.supervisor)) return;

  throw new Failure(
    `cannot start ${name}: a jail of that name runs from ${record.config}; stop that one first`,
    LSB.notConfigured,
  );
}

/** A jail to stop or report on. */
export interface KnownJail {
  name: string;
  /** What the chosen config says of it, if it can be read and has that name. */
  jail?: Jail;
  /** Whether the record of that name is another config's, and so to be left alone. */
  isNameTaken: boolean;
}

/** The recorded jails that `--config` means: those that it has started, or all without it. */
function recordedFor(file: string | undefined, names: readonly string[]): string[] {
  if (file === undefined) return recordedJails();

  return recordedJails().filter((name) => {
    const owner = readJail(name)?.config;
    return owner === undefined ? names.includes(name) : owner === configIdentity(file);
  });
}

/** The jails to stop or report on, in start order. A jail that runs needs no config for that. */
export function knownJails(
  names: readonly string[],
  file: string | undefined,
  status: number,
): KnownJail[] {
  const recorded = recordedFor(file, names);
  const unrecorded = names.filter((name) => !recorded.includes(name));
  const needsConfig = recorded.length === 0 || unrecorded.length > 0;

  let config: Config | undefined;
  try {
    config = requireConfig(file, status);
  } catch (error) {
    if (needsConfig) throw error;
  }
  for (const name of unrecorded) requireJail(name, config!, status);

  const configured = (config?.jails ?? [])
    .filter((jail) => hasCommand(jail) || names.includes(jail.name) || readJail(jail.name))
    .map(({ name }) => name);
  return [...new Set([...configured, ...recorded])]
    .filter((name) => names.length === 0 || names.includes(name))
    .map((name) => ({
      name,
      jail: config?.jails.find((jail) => jail.name === name),
      isNameTaken: file !== undefined && isOfAnotherConfig(name, file),
    }));
}
