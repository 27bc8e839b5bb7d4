// Starts and stops many jails at once, as far as their `after` allows.

import { Failure } from "../failure.ts";
import type { Config, Jail } from "../net/config.ts";
import { recordedJails } from "../net/state.ts";
import { FailureWithOutput, showOutput, tell } from "../shared/cli/output.ts";
import { command } from "./command.ts";
import { startJail, stopJail } from "./control.ts";
import { inOrder, type Task } from "./in_order.ts";
import { readJail } from "./record.ts";
import type { KnownJail } from "./select.ts";
import { startUnit } from "./systemd.ts";

/** Throws the first error, and tells of the others. */
async function carryOut(tasks: readonly Task[]): Promise<void> {
  const errors = await inOrder(tasks);
  if (errors.length === 0) return;

  const [first, ...others] = errors;
  for (const error of others) {
    if (!(error instanceof Failure)) throw error;
    tell(command, error.message);
    if (error instanceof FailureWithOutput) showOutput(error.lines);
  }
  throw first;
}

/** Starts some jails of a config. Those in `units` are started through systemd. */
export function startJails(
  jails: readonly Jail[],
  config: Config,
  units: readonly string[],
): Promise<void> {
  // The order also holds through a jail that is not started.
  return carryOut(config.jails.map((jail) => ({
    name: jail.name,
    waitsFor: jail.after,
    async act() {
      if (units.includes(jail.name)) startUnit(jail.name);
      else if (jails.includes(jail)) await startJail(jail, config);
    },
  })));
}

/** Stops some jails, each once those that come after it have ended. */
export function stopJails(jails: readonly KnownJail[]): Promise<void> {
  const chosen = jails.map(({ name }) => name);
  const afterOf = new Map<string, readonly string[]>();
  for (const name of recordedJails()) afterOf.set(name, readJail(name)?.after ?? []);
  for (const { name, jail } of jails) {
    afterOf.set(name, [...afterOf.get(name) ?? [], ...jail?.after ?? []]);
  }

  const names = [...afterOf.keys()];
  return carryOut(names.map((name) => ({
    name,
    waitsFor: names.filter((other) => afterOf.get(other)!.includes(name)),
    async act() {
      if (chosen.includes(name)) await stopJail(name);
    },
  })));
}
