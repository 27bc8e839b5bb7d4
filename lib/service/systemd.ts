// A jail that runs under its unit. Systemd is told of a stop, which `Restart=always` would undo, and
// does the restart, as the unit's limits would be lost outside it.

import { readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import { isAlive, type JailRecord } from "./record.ts";

/** The name of a jail's unit. */
export function unitName(name: string): string {
  return `firedoor-${name}.service`;
}

/** Whether systemd runs, and a jail's unit is installed. */
export function hasUnit(name: string): boolean {
  return Boolean(stat("/run/systemd/system") && stat(`/etc/systemd/system/${unitName(name)}`));
}

/** Whether the jail with that record has been started by its unit. */
export function runsUnderUnit(name: string, record: JailRecord | undefined): boolean {
  if (!record || !isAlive(record.supervisor)) return false;
  const read = (file: string) => attempt(() => readText(`/proc/${record.supervisor.pid}/${file}`));

  if (!read("cgroup")?.includes(`/${unitName(name)}\n`)) return false;

  // Systemd gives an init script's unit the same name. That one uses `start`, and has no socket.
  if (record.config !== undefined) return record.log === undefined;
  return `\0${read("environ")}`.includes("\0NOTIFY_SOCKET=");
}

function systemctl(...words: string[]): void {
  startTool([requireTool("systemctl", "systemd"), ...words])();
}

/** Starts a jail's unit, and waits until it is ready. */
export function startUnit(name: string): void {
  systemctl("start", unitName(name));
}

/** Has systemd begin to stop a jail's unit. */
export function beginToStopUnit(name: string): void {
  systemctl("stop", "--no-block", unitName(name));
}
