// The files of a request, as copies. The caller could swap or change the original between the check and the use.

import { delay } from "@std/async/delay";
import { quote } from "../failure.ts";
import { copyInSteps } from "../linux/copy.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { makeDir } from "../linux/files.ts";
import { Refusal, requireFileName } from "./match_rule.ts";

/** A passed descriptor, with the name that the caller gives it. */
export interface Passed {
  name: string;
  file: Descriptor;
  size: number;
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

/** Copies each file into a folder of its own in `folder`, and gives the paths. Other requests go on meanwhile. */
export async function copyPassed(files: readonly Passed[], folder: string): Promise<string[]> {
  const paths = [];
  let due = performance.now() + 20;
  for (const [index, { name, file, size }] of files.entries()) {
    makeDir(`${folder}/${index}`);
    using copy = open(`${folder}/${index}/${name}`, O.WRONLY | O.CREAT | O.EXCL, 0o400);
    for (const _ of copyInSteps(file, copy, size)) {
      if (performance.now() < due) continue;
      await delay(0);
      due = performance.now() + 20;
    }
    paths.push(copy.name);
  }
  return paths;
}
