// The files of a request: their names and descriptors are checked here, and the program gets
// copies. The caller could swap or change the original between the check and the use.

import { excerpt, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { copyInSteps } from "../linux/copy.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { makeDir } from "../linux/files.ts";
import { sleep } from "../linux/timer.ts";
import type { Call } from "./call.ts";
import { Refusal } from "./refusal.ts";

/** A passed descriptor, with the name that the caller gives it. */
export interface Passed {
  name: string;
  file: Descriptor;
  size: number;
}

/** A folder of copies that a broker has staged for a program. */
export interface HandedFolder {
  folder: string;
  /** Whether the program's profile hides the folder unless it is let in. */
  needsWhitelist: boolean;
  /** The program's working directory. */
  workIn?: string;
}

const EMPTY_OR_DOTS = /^\.{0,2}$/;
const MAX_NAME_BYTES = 255;

/** How long copying may keep other requests waiting, in milliseconds. */
const TURN = 20;

/** Refuses a name for a passed file that is more than one entry of a folder. */
function requireFileName(name: string): void {
  const isOneEntry = !name.includes("/") && !EMPTY_OR_DOTS.test(name);
  if (!isOneEntry || encode(name).length > MAX_NAME_BYTES) {
    throw new Refusal(`${excerpt(name)} is no name for a file`);
  }
}

/** Checks that a descriptor is of a regular file, and proves that the caller can read it. */
export function inspectPassed(name: string, file: Descriptor): Passed {
  requireFileName(name);

  const { kind, size } = file.stat();
  if (kind !== "file") throw new Refusal(`cannot hand over ${quote(name)}: it is a ${kind}`);
  if (!file.access().reads) {
    throw new Refusal(`cannot hand over ${quote(name)}: it is not open for reading`);
  }
  return { name, file, size };
}

/** The files among a call's arguments, each checked. */
export function passedFiles({ arguments: args, files }: Call): Passed[] {
  const names = args.filter(({ isFile }) => isFile).map(({ text }) => text);
  return names.map((name, index) => inspectPassed(name, files[index]));
}

/**
 * Copies each file into a folder of its own in `folder`, and gives the paths. Other requests go on
 * meanwhile.
 */
export async function copyPassed(files: readonly Passed[], folder: string): Promise<string[]> {
  const paths: string[] = [];
  let turnEnds: number = performance.now() + TURN;

  for (const [index, { name, file, size }] of files.entries()) {
    makeDir(`${folder}/${index}`);
    using copy = open(`${folder}/${index}/${name}`, O.WRONLY | O.CREAT | O.EXCL, 0o400);

    for (const _ of copyInSteps(file, copy, size)) {
      if (performance.now() < turnEnds) continue;
      await sleep(0);
      turnEnds = performance.now() + TURN;
    }
    paths.push(copy.name);
  }
  return paths;
}
