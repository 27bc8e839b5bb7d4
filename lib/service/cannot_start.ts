import { Failure } from "../failure.ts";
import type { Jail } from "../net/config.ts";
import { LSB } from "./command.ts";

/** The error for a jail that cannot be started. By default, its status blames the config. */
export function cannotStart(
  { name }: Jail,
  why: string,
  status: number = LSB.notConfigured,
): Failure {
  return new Failure(`cannot start ${name}: ${why}`, status);
}
