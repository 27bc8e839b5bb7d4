// What firejail makes of one line, whatever the lines around it say.

import { nearest } from "../../config/nearest.ts";
import { compareVersions } from "../../../firejail/obstacles.ts";
import { isPlainPattern } from "./check_path.ts";
import { type FirejailSetup, isOn } from "../firejail_setup.ts";
import { CONDITIONS, DIRECTIVES, type Form } from "./directives.ts";
import { excerpt } from "../../../failure.ts";
import { advice, ineffective, type Problem, refused } from "../finding.ts";
import { type Line, makeLine } from "../lines.ts";

/** The verdict on a line. */
export interface Verdict {
  problem?: Problem;
  /** Whether firejail acts on it. */
  applies: boolean;
}

/** The verdict on nine in ten of a stock profile's lines. */
const APPLIES: Verdict = { applies: true };

const rejected = (message: string, fix?: string): Verdict => ({
  problem: refused(message, fix),
  applies: false,
});

function findForm({ name, value, text }: Line): Form | undefined {
  const whole = value && (name === "x11" || name === "net" || name === "shell")
    ? DIRECTIVES.get(text)
    : undefined;
  // Firejail compares only the start of this one.
  if (name !== "private-lib" && name.startsWith("private-lib")) {
    return DIRECTIVES.get("private-lib")![0];
  }
  return whole?.[0] ?? DIRECTIVES.get(name)?.find((form) => Boolean(form.takes) === Boolean(value));
}

function notADirective(line: Line, context: FirejailSetup): Verdict {
  const { name, value, text } = line;
  if (DIRECTIVES.has(name) && name !== "x11") {
    return value
      ? rejected(`${name} takes no argument`, name)
      : rejected(`${name} needs an argument`);
  }
  const plain = text.replace(/\s/g, " ").replace(/^--/, "").replace(/^([\w.-]+) ?[=:] ?/, "$1 ");
  const [word] = plain.split(" ");
  const names = [...DIRECTIVES].filter(([, forms]) =>
    forms.some((form) => inVersion(form, context))
  ).map(([known]) => known);
  const whole = nearest(plain, names.filter((known) => known.includes(" ")));
  const meant = whole ??
    (word === "x11" ? undefined : nearest(word, names)?.concat(plain.slice(word.length)));
  return rejected(`unknown directive ${excerpt(name === "x11" || whole ? text : name)}`, meant);
}

function inVersion({ since, removed }: Form, { version }: FirejailSetup): boolean {
  return !(since && compareVersions(version, since) < 0) &&
    !(removed && compareVersions(version, removed) >= 0);
}

/** Why this host's firejail skips a line, if it does. */
function skipped(
  { needs, feature }: Form,
  { name }: Line,
  context: FirejailSetup,
): Problem | undefined {
  const { config: { directory, settings }, uid, build } = context;
  if (feature && build.includes(`- ${feature} support is disabled`)) {
    return (feature === "overlayfs" ? refused : ineffective)(
      `this firejail is built without ${feature} support`,
    );
  }
  const isRestricted = needs === "network" && uid !== 0 &&
    settings.get("restricted-network")?.value === "yes";
  if (!needs || (!isRestricted && (isOn(needs, context) || (needs === "join" && uid === 0)))) {
    return undefined;
  }
  const key = isRestricted ? "restricted-network" : needs;
  const setting = settings.get(key);
  const file = `${directory}/firejail.config`;
  if (!setting) return advice(`firejail skips ${name} unless ${file} has "${key} yes"`);
  const effect = name === "net" ? ", and gives the program the host's network" : "";
  return ineffective(
    `firejail skips ${name}${effect}: line ${setting.line} of ${file} has "${key} ${setting.value}"`,
  );
}

/** Judges a line that is no conditional. */
export function checkLine(line: Line, context: FirejailSetup): Verdict {
  if (line.name === "blacklist" && isPlainPattern(line)) return APPLIES;
  const form = findForm(line);
  if (!form) return notADirective(line, context);
  const { version } = context;
  if (!inVersion(form, context)) {
    const isNewer = form.since && compareVersions(version, form.since) < 0;
    const what = `${excerpt(form.takes ? line.name : line.text)}${
      !form.takes && DIRECTIVES.get(line.name)?.length === 2 ? " alone" : ""
    }`;
    return rejected(
      `firejail ${version} does not know ${what}: it ${
        isNewer ? `came in ${form.since}` : `went in ${form.removed}`
      }`,
    );
  }
  if (form.idle && compareVersions(version, form.idle) >= 0) {
    return {
      problem: advice(`${line.name} does nothing since firejail ${form.idle}`),
      applies: false,
    };
  }
  const skip = skipped(form, line, context);
  if (skip) return { problem: skip, applies: false };
  if (form.rootOnly && context.uid !== 0) return rejected(`only root may use ${line.name}`);
  const problem = form.takes?.(line, context) ??
    (form.rootOnly && advice(`only root may use ${line.name}`));
  return { problem, applies: problem?.kind !== "refused" };
}

/** Splits `?NAME: LINE`. */
export function splitConditional(
  line: Line,
  { version }: FirejailSetup,
): { condition: string; inner: Line } | Problem {
  const [, condition, colon, rest] = /^\?(\w*) ?(:?) ?(.*)$/s.exec(line.text)!;
  if (!Object.hasOwn(CONDITIONS, condition)) {
    const meant = nearest(condition, Object.keys(CONDITIONS));
    return refused(`unknown condition ${excerpt(condition)}`, meant && `?${meant}: ${rest}`);
  }
  if (compareVersions(version, CONDITIONS[condition]) < 0) {
    return refused(
      `firejail ${version} does not know ${condition}: it came in ${CONDITIONS[condition]}`,
    );
  }
  if (!rest) return refused("a line must follow the condition");
  if (!colon) return refused("a colon must follow the condition", `?${condition}: ${rest}`);
  return { condition, inner: makeLine(line.file, line.number, rest, line.cut) };
}
