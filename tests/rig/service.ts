// Jailed services, as tests describe and watch them.

import { put } from "./files.ts";
import { BRIDGE, CONFIG } from "./network.ts";
import { processes, run, sh } from "./process.ts";

export const service = (...args) => run(["firedoor-service", ...args]);
export const pidOf = async (name) =>
  JSON.parse((await service("status", "--json", name)).stdout)[0].pid;
export const below = (pid) =>
  processes().filter(({ parent }) => parent === pid).flatMap((
    child,
  ) => [child, ...below(child.pid)]);
export const inside = (name) => ["firedoor-service", "shell", name, "--"];

/** Describes jails, and stops them when disposed. */
export function jails(tables) {
  const keys = (table) =>
    Object.entries(table).map(([key, value]) => `${key} = ${JSON.stringify(value)}\n`).join("");
  put(
    CONFIG,
    typeof tables === "string" ? tables : BRIDGE +
      Object.entries(tables).map(([name, table], index) =>
        `[jail.${name}]\n${keys({ ip: `10.10.20.${10 + index}`, ...table })}`
      ).join(""),
  );
  return { [Symbol.asyncDispose]: () => sh("firedoor-service stop; firedoor-net down") };
}
export const script = (text) => ["sh", "-c", text];
