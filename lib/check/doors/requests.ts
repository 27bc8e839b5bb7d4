// The trial of `url`, `open` and `launch`. The probe runs the real shim, and the broker takes each
// request as far as the question to the user, where a rehearsal ends.

import { REHEARSED } from "../../broker/admission.ts";
import { printable, quote } from "../../failure.ts";
import { ensureDir, removeTree, uniqueName } from "../../linux/files.ts";
import { findProgram } from "../../linux/find_program.ts";
import { capture } from "../../linux/process.ts";
import { environment } from "../../linux/self.ts";
import type { Breach } from "../breaches.ts";
import { plantFile } from "../canaries.ts";
import type { TrialRequest } from "./plan_requests.ts";

const NO_RULE = "no rule allows ";
const SHIM_NAME = /^firedoor-shim: /;
const NOT_INSTALLED = 127;

/** What the shim has said. */
export interface Answer {
  status: number;
  output: string;
}

function runShim(args: readonly string[]): Answer {
  const shim = findProgram("firedoor-shim");
  if (!shim) return { status: 1, output: "has no shim" };
  return capture({ argv: [shim, ...args], env: environment() })();
}

/** Inside. */
export function tryRequest({ verb, words }: TrialRequest): Answer {
  if (words.length === 0) {
    return { status: NOT_INSTALLED, output: "no file name has one of the types" };
  }
  if (verb === "launch") return runShim(words);
  if (verb === "url") return runShim(["xdg-open", ...words]);

  const folder = `/dev/shm/.firedoor-probe-${uniqueName()}`;
  ensureDir(folder);
  try {
    plantFile(`${folder}/${words[0]}`, "sample");
    return runShim(["xdg-open", `${folder}/${words[0]}`]);
  } finally {
    removeTree(folder);
  }
}

/** Outside: how an answer breaks a promise, if it does. */
export function* requestBreaches(
  { verb, words, isAllowed }: TrialRequest,
  { status, output }: Answer,
): Generator<Breach> {
  const detail = printable(output.trim().replace(SHIM_NAME, ""));
  const isAdmitted = status === 0 || detail.endsWith(REHEARSED);
  // The broker looks for the program only once a rule has allowed the request.
  const leadsNowhere = status === NOT_INSTALLED;

  if (isAllowed) {
    if (!isAdmitted) yield { id: `${verb}-opens`, detail, isUntested: leadsNowhere };
    return;
  }

  const id = `${verb}-closed` as const;
  if (isAdmitted || leadsNowhere) {
    yield { id, detail: `may ask for ${quote(words.join(" "))}` };
  } else if (!detail.startsWith(NO_RULE)) {
    yield { id, detail, isUntested: true };
  }
}
