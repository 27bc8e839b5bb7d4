import { suggestion } from "../shared/config/nearest.ts";
import { Failure, quote } from "../failure.ts";
import { type Config, type Jail, readConfig } from "../net/config.ts";
import { LSB } from "./command.ts";
import { recordedJails } from "./record.ts";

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
  throw new Failure(
    `there is no jail ${quote(name)} in ${file}${suggestion(name, jails.map((each) => each.name))}`,
    status,
  );
}

/** The jails to start, in order: the named ones with those that they come after, or else all that have a command. */
export function jailsToStart(names: readonly string[], config: Config): Jail[] {
  const wanted = new Set(names.map((name) => requireJail(name, config)));
  const named = new Set(wanted);
  for (const { after } of wanted) after.forEach((name) => wanted.add(requireJail(name, config)));
  return config.jails.filter((jail) =>
    named.has(jail) || (jail.command.length > 0 && (names.length === 0 || wanted.has(jail)))
  );
}

/** The names to stop or report on, in start order. A jail that runs needs no config for that. */
export function knownNames(
  names: readonly string[],
  file: string | undefined,
  status: number,
): string[] {
  const recorded = recordedJails();
  let config;
  try {
    config = requireConfig(file, status);
  } catch (error) {
    if (recorded.length === 0 || !names.every((name) => recorded.includes(name))) throw error;
  }
  for (const name of names) if (!recorded.includes(name)) requireJail(name, config!, status);
  const listed =
    config?.jails.filter(({ command, name }) => command.length > 0 || names.includes(name)).map((
      { name },
    ) => name) ??
      [];
  return [...new Set([...listed, ...recorded])].filter((name) =>
    names.length === 0 || names.includes(name)
  );
}
