// What firejail makes of one line, whatever the lines around it say.

import { nearest } from "../../config/nearest.ts";
import { isPlainPattern } from "./check_path.ts";
import { type FirejailSetup, isAtLeast, isOn } from "../firejail_setup.ts";
import { DIRECTIVES, type Form } from "./directives.ts";
import { excerpt } from "../../../failure.ts";
import { advice, ineffective, type Problem, refused } from "../finding.ts";
import type { Line } from "../lines.ts";

/** The verdict on a line. */
export interface Verdict {
  problem?: Problem;
  /** Whether firejail acts on it. */
  applies: boolean;
}

/** The verdict on nine in ten of a stock profile's lines. */
const APPLIES: Verdict = { applies: true };

const ODD_SPACES = /\s/g;
const OPTION_DASHES = /^--/;
const NAME_AND_SEPARATOR = /^([\w.-]+) ?[=:] ?/;

function rejected(message: string, fix?: string): Verdict {
  return { problem: refused(message, fix), applies: false };
}

function findForm({ name, value, text }: Line): Form | undefined {
  // Firejail compares only the start of this one.
  if (name !== "private-lib" && name.startsWith("private-lib")) {
    return DIRECTIVES.get("private-lib")![0];
  }

  const hasArgument = value !== "";
  const mayBeWholeLine = hasArgument && (name === "x11" || name === "net" || name === "shell");
  const wholeLine = mayBeWholeLine ? DIRECTIVES.get(text)?.[0] : undefined;
  return wholeLine ?? DIRECTIVES.get(name)?.find(({ takes }) => Boolean(takes) === hasArgument);
}

/** Why this version of firejail lacks a form, if it does. */
function whyAbsent({ since, removed }: Form, setup: FirejailSetup): string | undefined {
  if (since && !isAtLeast(since, setup)) return `it came in ${since}`;
  if (removed && isAtLeast(removed, setup)) return `it went in ${removed}`;
  return undefined;
}

/** The directives, and whole lines, that this version of firejail knows. */
function knownDirectives(setup: FirejailSetup): string[] {
  return [...DIRECTIVES]
    .filter(([, forms]) => forms.some((form) => !whyAbsent(form, setup)))
    .map(([name]) => name);
}

/** The verdict on a line that has none of the forms, with the line that may be meant. */
function rejectUnknown({ name, value, text }: Line, setup: FirejailSetup): Verdict {
  if (DIRECTIVES.has(name) && name !== "x11") {
    if (value) return rejected(`${name} takes no argument`, name);
    return rejected(`${name} needs an argument`);
  }

  // It may be spelled as on the command line, or as in another config file.
  const respelled = text
    .replace(ODD_SPACES, " ")
    .replace(OPTION_DASHES, "")
    .replace(NAME_AND_SEPARATOR, "$1 ");
  const known = knownDirectives(setup);

  const wholeLine = nearest(respelled, known.filter((each) => each.includes(" ")));
  if (wholeLine) return rejected(`unknown directive ${excerpt(text)}`, wholeLine);

  const [word] = respelled.split(" ");
  const meant = word === "x11" ? undefined : nearest(word, known);
  const fix = meant && meant + respelled.slice(word.length);
  return rejected(`unknown directive ${excerpt(name === "x11" ? text : name)}`, fix);
}

/** How a message names one form of a directive. */
function describeForm({ takes }: Form, { name, text }: Line): string {
  if (takes) return excerpt(name);
  const hasOtherForm = DIRECTIVES.get(name)?.length === 2;
  return hasOtherForm ? `${excerpt(text)} alone` : excerpt(text);
}

/** Whether this firejail was built with what a form needs. */
function checkBuild({ feature }: Form, { build }: FirejailSetup): Problem | undefined {
  if (!feature || !build.includes(`- ${feature} support is disabled`)) return undefined;

  const message = `this firejail is built without ${feature} support`;
  return feature === "overlayfs" ? refused(message) : ineffective(message);
}

/** The switch of `firejail.config` that keeps this user from a form, if one does. */
function findBlockingSwitch({ needs }: Form, setup: FirejailSetup): string | undefined {
  if (!needs) return undefined;

  const isRoot = setup.uid === 0;
  if (needs === "join" && isRoot) return undefined;
  if (needs === "network" && !isRoot) {
    const isRestricted = setup.config.settings.get("restricted-network")?.value === "yes";
    if (isRestricted) return "restricted-network";
  }
  return isOn(needs, setup) ? undefined : needs;
}

/** Whether `firejail.config` lets a line take effect. */
function checkConfig(form: Form, { name }: Line, setup: FirejailSetup): Problem | undefined {
  const key = findBlockingSwitch(form, setup);
  if (!key) return undefined;

  const file = `${setup.config.directory}/firejail.config`;
  const setting = setup.config.settings.get(key);
  if (!setting) return advice(`firejail skips ${name} unless ${file} has "${key} yes"`);

  const effect = name === "net" ? ", and gives the program the host's network" : "";
  const cause = `line ${setting.line} of ${file} has "${key} ${setting.value}"`;
  return ineffective(`firejail skips ${name}${effect}: ${cause}`);
}

/** Why this host's firejail passes over a line that it knows, if it does. */
function whySkipped(form: Form, line: Line, setup: FirejailSetup): Problem | undefined {
  if (form.idle && isAtLeast(form.idle, setup)) {
    return advice(`${line.name} does nothing since firejail ${form.idle}`);
  }
  return checkBuild(form, setup) ?? checkConfig(form, line, setup);
}

/** Gives the verdict on a line that is no conditional. */
export function checkLine(line: Line, setup: FirejailSetup): Verdict {
  if (line.name === "blacklist" && isPlainPattern(line)) return APPLIES;

  const form = findForm(line);
  if (!form) return rejectUnknown(line, setup);

  const absence = whyAbsent(form, setup);
  if (absence) {
    const unknown = describeForm(form, line);
    return rejected(`firejail ${setup.version} does not know ${unknown}: ${absence}`);
  }

  const skipped = whySkipped(form, line, setup);
  if (skipped) return { problem: skipped, applies: false };
  if (form.rootOnly && setup.uid !== 0) return rejected(`only root may use ${line.name}`);

  const rootAdvice = form.rootOnly ? advice(`only root may use ${line.name}`) : undefined;
  const problem = form.takes?.(line, setup) ?? rootAdvice;
  return { problem, applies: problem?.kind !== "refused" };
}
