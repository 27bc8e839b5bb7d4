// Lines of the form `?NAME: LINE`: how they are written, and when their condition holds.

import { excerpt } from "../../failure.ts";
import { nearest } from "../config/nearest.ts";
import { type Problem, refused } from "./finding.ts";
import { type FirejailSetup, isAtLeast, isOn } from "./firejail_setup.ts";
import { type Line, makeLine } from "./lines.ts";

/** The conditions, with the version that added each. */
const CONDITIONS: Readonly<Record<string, string>> = {
  HAS_APPIMAGE: "0.9.58",
  HAS_NODBUS: "0.9.58",
  BROWSER_DISABLE_U2F: "0.9.58",
  BROWSER_ALLOW_DRM: "0.9.60",
  HAS_NET: "0.9.62",
  HAS_X11: "0.9.62",
  HAS_NOSOUND: "0.9.64",
  HAS_PRIVATE: "0.9.66",
  ALLOW_TRAY: "0.9.68",
};

/** The conditions that an earlier line makes true, and that line. */
const MADE_TRUE_BY: Readonly<Record<string, RegExp>> = {
  HAS_NET: /^net /,
  HAS_NODBUS: /^(?:nodbus|dbus-(?:user|system) )/,
  HAS_NOSOUND: /^nosound/,
  HAS_PRIVATE: /^private(?:$| |-home)/,
  HAS_X11: /^x11/,
};

/** The directives that change how later lines are read. */
const STEERING_DIRECTIVES = new Set([
  "net",
  "nodbus",
  "dbus-user",
  "dbus-system",
  "nosound",
  "private",
  "private-home",
  "x11",
  "allow-debuggers",
]);

/** Each condition searches the remembered lines, so their number is bounded. */
const MOST_REMEMBERED = 100;

const CONDITIONAL_PARTS = /^\?(\w*) ?(:?) ?(.*)$/s;

/** A line that counts only if a condition holds. */
export interface Conditional {
  condition: string;
  inner: Line;
}

/** Splits a line that starts with `?`. */
export function splitConditional(line: Line, setup: FirejailSetup): Conditional | Problem {
  const [, condition, colon, rest] = CONDITIONAL_PARTS.exec(line.text)!;
  if (!Object.hasOwn(CONDITIONS, condition)) {
    const meant = nearest(condition, Object.keys(CONDITIONS));
    return refused(`unknown condition ${excerpt(condition)}`, meant && `?${meant}: ${rest}`);
  }

  const since = CONDITIONS[condition];
  if (!isAtLeast(since, setup)) {
    return refused(`firejail ${setup.version} does not know ${condition}: it came in ${since}`);
  }

  if (!rest) return refused("a line must follow the condition");
  if (!colon) return refused("a colon must follow the condition", `?${condition}: ${rest}`);
  return { condition, inner: makeLine(line.file, line.number, rest, line.cut) };
}

/** What the lines that have been read so far mean for the conditions of later ones. */
export class ConditionState {
  #remembered = new Set<string>();

  constructor(private setup: FirejailSetup) {}

  /** Takes note of a line that has taken effect. */
  note({ name, text }: Line): void {
    if (STEERING_DIRECTIVES.has(name) && this.#remembered.size < MOST_REMEMBERED) {
      this.#remembered.add(text);
    }
  }

  /** Whether a known condition holds at this point. */
  holds(condition: string): boolean {
    if (condition === "HAS_APPIMAGE") return false;

    const cause = MADE_TRUE_BY[condition];
    if (cause) return [...this.#remembered].some((text) => cause.test(text));

    const configSwitch = condition.toLowerCase().replaceAll("_", "-");
    return isOn(configSwitch, this.setup);
  }

  /** Whether firejail passes over an include of this file, for the sake of debuggers. */
  skipsInclude(path: string): boolean {
    return path.endsWith("/disable-devel.inc") && this.#remembered.has("allow-debuggers");
  }
}
