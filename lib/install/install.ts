import { dirname } from "@std/path/posix";
import { VERSION } from "../cli/command.ts";
import { Failure, quote } from "../failure.ts";
import { may, removeTree } from "../linux/files.ts";
import { capture } from "../linux/process.ts";
import { stat } from "../linux/stat.ts";
import { type Form, SCRIPTS } from "./build.ts";
import { missingFolders, planInstall, writeFiles, writeParts } from "./layout.ts";
import { LAYOUT } from "../self/location.ts";

/** A temporary folder that goes when disposed. */
export function workFolder(): Disposable & { path: string } {
  const path = Deno.makeTempDirSync({ prefix: "firedoor-" });
  return { path, [Symbol.dispose]: () => removeTree(path) };
}

/** Refuses a prefix that the user could fill only in part. */
export function requireWritable(prefix: string): void {
  for (let folder of [LAYOUT.commands, LAYOUT.profiles, dirname(LAYOUT.runtime)].map((path) => `${prefix}/${path}`)) {
    while (!stat(folder)) folder = dirname(folder);
    if (!may("write", folder)) throw new Failure(`cannot write to ${quote(folder)}: use sudo, or --prefix ~/.local`);
  }
}

function smokeTest(prefix: string): void {
  for (const name of SCRIPTS) {
    const argv = [`${prefix}/${LAYOUT.commands}/firedoor-${name}`, "--version"];
    const { output } = capture({ argv, env: {}, cwd: "/" })();
    if (output !== `firedoor-${name} ${VERSION}\n`) {
      throw new Failure(`cannot install: the new firedoor-${name} says ${quote(output.trim())}; nothing was replaced`);
    }
  }
}

/** Tries the commands that are built, and installs them. */
export function install(prefix: string, form: Form, built: string): void {
  const parts = planInstall(prefix, form, built);
  const made = missingFolders(prefix, parts);
  // The trial lies under the prefix, since programs may not be run from /tmp.
  const trial = `${prefix}/${dirname(LAYOUT.runtime)}/new`;
  const isNew = !stat(dirname(trial));
  try {
    writeFiles(planInstall(trial, form, built));
    smokeTest(trial);
  } finally {
    removeTree(isNew ? dirname(trial) : trial);
  }
  writeParts(prefix, parts, made);
}
