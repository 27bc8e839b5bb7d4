// The checks of single names and numbers. Each takes what firejail's own parser takes.

import { advice, refused } from "../finding.ts";
import { isAtLeast } from "../firejail_setup.ts";
import { type Check, matching } from "./check.ts";

/** Words with dots between, or a star in place of the last. Only a bus's words may have dashes. */
const BUS_NAME = /^(?:(?:[A-Za-z_-][\w-]*\.)+[A-Za-z_-][\w-]*|(?:[A-Za-z_-][\w-]*\.)*\*)$/;
const METHOD_NAME = /^(?:(?:[A-Za-z_]\w*\.)+[A-Za-z_]\w*|(?:[A-Za-z_]\w*\.)*\*)$/;
const LONGEST_BUS_NAME = 255;
const OBJECT_PATH = /^\/$|^(?:\/[A-Za-z_]\w*)+$|^(?:\/[A-Za-z_]\w*)*\/\*$/;
const NAME_METHOD_AND_PATH = /^([^=]*)=([^@]*)(?:@(.*))?$/;

const SANDBOX_NAME = /^(?!\d+$)[a-z\d](?:[\w.-]{0,251}[a-z\d])?$/i;
const FILE_NAME = /^(?!.*\.\.)[^/]+$/;
const ASSIGNMENT = /^[^=]+=/;

const WHOLE_NUMBER_FIRST = /^\d+(?: |$)/;
const SIGNED_NUMBER = /^[+-]?\d+$/;
const DIGITS_AND_COMMAS = /^[\d,]+$/;
const ALL_OR_NUMBERS = /^all$|^,*[+=-]?\d+(?:,+[+=-]?\d+)*,*$/;
const SIZE = /^0*[1-9]\d*[kmg]?$/;
const SPACES_AND_BYTE_UNIT = / |i?b$/g;
const CLOCK_TIME_START = /^ ?\d\d?: ?\d\d?: ?\d\d?/;
const NONZERO_DIGIT = /[1-9]/;

function isBusName(name: string): boolean {
  return name.length <= LONGEST_BUS_NAME && BUS_NAME.test(name);
}

function isMethodName(name: string): boolean {
  return name.length <= LONGEST_BUS_NAME && METHOD_NAME.test(name);
}

function isBusRule(value: string): boolean {
  const [, name, method, path] = NAME_METHOD_AND_PATH.exec(value) ?? [];
  if (name === undefined || !isBusName(name)) return false;

  if (path === undefined) return isMethodName(method);
  return (method === "" || isMethodName(method)) && OBJECT_PATH.test(path);
}

/** The argument of `dbus-user.talk` and its like. */
export const busName: Check = matching(isBusName, "a bus name such as org.example.App");

/** The argument of `dbus-user.call` and its like. */
export const busRule: Check = matching(isBusRule, "NAME=METHOD, NAME=@PATH or NAME=METHOD@PATH");

/** The argument of `name` and `hostname`. Firejail took any before 0.9.74. */
export const sandboxName: Check = matching(
  (value, setup) => !isAtLeast("0.9.74", setup) || SANDBOX_NAME.test(value),
  "letters and digits, with dots, dashes and underscores between",
);

/** The argument of `overlay-named`. */
export const overlayName: Check = matching(FILE_NAME, "a name");

/** The argument of `env`. */
export const assignment: Check = matching(ASSIGNMENT, "NAME=VALUE");

/** The argument of `rlimit-nofile` and its like. */
export const count: Check = matching(WHOLE_NUMBER_FIRST, "a whole number");

/** The argument of `nice`. Firejail refuses none. */
export const niceness: Check = ({ value }) =>
  SIGNED_NUMBER.test(value) ? undefined : advice("nice takes a whole number");

/** The argument of `cpu`. */
export const processors: Check = matching(
  (value) => DIGITS_AND_COMMAS.test(value) && value.split(",").every((cpu) => Number(cpu) < 32),
  "numbers below 32",
);

/** The argument of `keep-fd`. */
export const descriptors: Check = matching(ALL_OR_NUMBERS, "all or a list of numbers");

/** The argument of `rlimit-as` and `rlimit-fsize`. */
export const size: Check = ({ name, value }, setup) => {
  const takesCapitals = isAtLeast("0.9.78", setup);
  if (SIZE.test(takesCapitals ? value.toLowerCase() : value)) return undefined;

  const meant = value.toLowerCase().replace(SPACES_AND_BYTE_UNIT, "");
  const fix = SIZE.test(meant) ? `${name} ${meant}` : undefined;
  return refused(`${name} takes a positive number, perhaps with k, m or g`, fix);
};

/** The argument of `timeout`. */
export const duration: Check = matching((value) => {
  const time = CLOCK_TIME_START.exec(value)?.[0];
  return time !== undefined && NONZERO_DIGIT.test(time);
}, "hh:mm:ss, above zero");
