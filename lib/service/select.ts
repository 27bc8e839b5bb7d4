// Which jails a command line means.

import { suggestion } from "../shared/config/nearest.ts";
import { Failure, quote } from "../failure.ts";
import { type Config, type Jail, readConfig } from "../net/config.ts";
import { recordedJails } from "../net/state.ts";
import { LSB } from "./command.ts";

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

/** The names to stop or report on, in start order. A jail that runs needs no config for that. */
export function knownNames(
  names: readonly string[],
  file: string | undefined,
  status: number,
): string[] {
  const recorded = recordedJails();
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
    .filter((jail) => hasCommand(jail) || names.includes(jail.name))
    .map(({ name }) => name);
  const all = [...new Set([...configured, ...recorded])];
  return names.length === 0 ? all : all.filter((name) => names.includes(name));
}
