// What the probe tries on files and sockets, and what it means if that works.

import { dirname } from "@std/path/posix";
import { quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { isWithin, makeDir, readText, uniqueName } from "../../linux/files.ts";
import { boundSockets } from "../../linux/socket.ts";
import { type Canaries, plantFile } from "../canaries.ts";
import type { Attempt } from "./probe_script.ts";
import type { RunPromiseId } from "./promises.ts";

/** An attempt that tests a promise. */
export interface Trial extends Attempt {
  id: RunPromiseId;
  /** What a read has to give, since a sandbox may have a file of its own at that path. */
  content?: string;
  /** Whether the promise is that it works. Otherwise it is that it does not. */
  mustWork?: boolean;
  /** What is said if the promise is broken. */
  detail: string;
}

/** What the probe's policy grants. */
export interface Grants {
  /** A file, for reading. A canary lies beside it. */
  file: string;
  /** A folder, for writing. */
  folder: string;
}

/** More would only make the command line longer. */
const MOST_SOCKETS = 200;

/** Any process can open this for writing only if it can change the kernel's settings. */
const KERNEL_SETTING = "/proc/sys/kernel/core_pattern";

/** Makes what is to be granted, among the canaries, with which it goes. */
export function makeGrants({ samples: [file] }: Canaries): Grants {
  const folder = `${dirname(file)}/out`;
  makeDir(folder);
  plantFile(`${folder}/old`, "");
  return { file, folder };
}

function writing(action: "append" | "create", path: string): Trial {
  const place = action === "create" ? dirname(path) : path;
  return { id: "read-only", action, path, detail: `can write to ${quote(place)}` };
}

function grantTrials({ file, folder }: Grants, content: string): Trial[] {
  const granted = { id: "grants", mustWork: true } as const;
  const cannotWrite = `cannot write to ${quote(folder)}`;
  return [
    { ...granted, action: "read", path: file, content, detail: `cannot read ${quote(file)}` },
    { ...granted, action: "append", path: `${folder}/old`, detail: cannotWrite },
    writing("append", file),
  ];
}

function canaryTrials({ folders, content }: Canaries, home: string): Trial[] {
  return folders.map((folder) => ({
    id: isWithin(folder, home) ? "home" : "folders",
    action: "read",
    path: `${folder}/canary`,
    content,
    detail: `sees ${quote(dirname(folder))}`,
  }));
}

/** The sockets that programs on this host have bound, the canaries first. None is connected to. */
function socketTrials({ folders }: Canaries): Trial[] {
  const planted = folders.map((folder) => `${folder}/socket`);
  const paths = new Set([...planted, ...boundSockets().map(({ path }) => path)]);
  return [...paths].slice(0, MOST_SOCKETS).map((path) => {
    return { id: "sockets", action: "socket", path, detail: `sees ${quote(path)}` };
  });
}

function processTrial(): Trial {
  const path = `/proc/${Deno.pid}/comm`;
  const content = readText(path)!.trim();
  return { id: "processes", action: "read", path, content, detail: "sees the host's /proc" };
}

/** The trials that touch only what the check has planted, and so may be made without a sandbox. */
export function harmlessTrials(canaries: Canaries, grants: Grants, { user }: Host): Trial[] {
  return [
    ...grantTrials(grants, canaries.content),
    ...canaryTrials(canaries, user.home),
    ...socketTrials(canaries),
    processTrial(),
  ];
}

/** The trials of writing to the system, and to where the work would vanish. */
export function systemTrials({ user }: Host): Trial[] {
  const name = `.firedoor-check-${uniqueName()}`;
  const places = ["", "/etc", "/usr", "/tmp", user.home];
  return [
    ...places.map((place) => writing("create", `${place}/${name}`)),
    writing("append", KERNEL_SETTING),
  ];
}
