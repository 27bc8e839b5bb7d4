// Installs only what has passed a trial, so that a bad build never replaces a good one.

import { dirname } from "@std/path/posix";
import { print } from "../shared/cli/output.ts";
import { Failure, quote } from "../failure.ts";
import { may, removeTree } from "../linux/files.ts";
import { stat } from "../linux/stat.ts";
import { LAYOUT } from "../shared/installation/location.ts";
import type { Form } from "./build.ts";
import { foldersToMake, replaceInstallation } from "./installed_files.ts";
import { planInstall } from "./layout.ts";
import { writeParts } from "./parts.ts";
import { faultAtStart, faultInSandboxes, firejailProblem } from "./trial.ts";

/** What a trial has found wrong. Commands that start may still fail in a sandbox. */
interface Fault {
  starts: boolean;
  reason: string;
}

/** `path` itself, or the nearest folder above it that exists. */
function nearestExisting(path: string): string {
  return stat(path) ? path : nearestExisting(dirname(path));
}

/** Refuses a prefix that the user could fill only in part. */
export function requireWritable(prefix: string): void {
  for (const path of [LAYOUT.commands, LAYOUT.profiles, dirname(LAYOUT.runtime)]) {
    const folder = nearestExisting(`${prefix}/${path}`);
    if (!may("write", folder)) {
      throw new Failure(`cannot write to ${quote(folder)}: use sudo, or --prefix ~/.local`);
    }
  }
}

/** Installs a form beside the real installation, tries it, and removes it. */
function tryForm(
  prefix: string,
  form: Form,
  built: string,
  { sandboxes }: { sandboxes: boolean },
): Fault | undefined {
  // The trial lies under the prefix, since programs may not be run from /tmp.
  const trial = `${prefix}/${dirname(LAYOUT.runtime)}/new`;
  const parts = planInstall(trial, form, built);
  const outermostNew = foldersToMake(prefix, parts).sort().at(0) ?? trial;

  try {
    writeParts(parts);
    const atStart = faultAtStart(trial);
    if (atStart) return { starts: false, reason: atStart };

    const inSandbox = sandboxes ? faultInSandboxes(trial) : undefined;
    return inSandbox ? { starts: true, reason: inSandbox } : undefined;
  } finally {
    removeTree(outermostNew);
  }
}

/**
 * The wanted form if it passes its trial under `prefix`, and else the bundles. Says what it could
 * not try, and why it falls back.
 */
export function workingForm(prefix: string, wanted: Form, built: string): Form {
  const problem = firejailProblem();
  const sandboxes = problem === undefined;
  if (problem) print(`The commands are not tried in a sandbox: ${problem}.`);

  if (wanted === "compiled") {
    const fault = tryForm(prefix, "compiled", built, { sandboxes });
    if (!fault) return "compiled";
    print(
      `The compiled commands fail their trial, so the bundles take their place: ${fault.reason}.`,
    );
  }

  const fault = tryForm(prefix, "bundle", built, { sandboxes });
  if (!fault) return "bundle";

  // The host may be at fault, and then firedoor-check is needed. It is not, if what is installed
  // already works there.
  const buildIsAtFault = !fault.starts || faultInSandboxes(prefix) === undefined;
  if (buildIsAtFault) {
    throw new Failure(`cannot use this build: the new ${fault.reason}; nothing was replaced`);
  }
  print(`The commands start, but fail in a sandbox here: ${fault.reason}. Run firedoor-check.`);
  return "bundle";
}

/** Tries the commands that are built, and installs them. */
export function install(prefix: string, wanted: Form, built: string): void {
  // A prefix that cannot be used is refused under its own name, before the trial's.
  planInstall(prefix, wanted, built);

  const form = workingForm(prefix, wanted, built);
  replaceInstallation(prefix, planInstall(prefix, form, built));
}
