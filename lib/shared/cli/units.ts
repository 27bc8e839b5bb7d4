import { UsageFailure } from "./options.ts";
import { quote } from "../../failure.ts";

const MILLISECONDS: Readonly<Record<string, number>> = {
  ms: 1,
  "": 1000,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};

/** A kind of amount: its digits and unit as a pattern's two groups, and how a message names it. */
interface Form {
  pattern: RegExp;
  description: string;
}

const DURATION: Form = {
  pattern: /^(\d+(?:\.\d+)?|\.\d+)(ms|[smhd])?$/,
  description: "a time such as 0.5s, 30s, 10m or 2h",
};
const SIZE: Form = {
  // Only a size with a unit may have a fraction.
  pattern: /^(\d+(?=$)|\d+(?:\.\d+)?(?=[kmgt]))(?:([kmgt])(?:i?b)?)?$/i,
  description: "a size such as 64K, 256M or 2G",
};
const COUNT: Form = { pattern: /^(\d+)$/, description: "a whole number" };

/** Each is 1024 times the one before. */
const SIZE_UNITS = ["", "k", "m", "g", "t"];

function parseAmount(text: string, option: string, form: Form): { count: number; unit: string } {
  const found = form.pattern.exec(text);
  if (!found) throw new UsageFailure(`--${option} takes ${form.description}, not ${quote(text)}`);
  const [, digits, unit = ""] = found;
  return { count: Number(digits), unit: unit.toLowerCase() };
}

/** The milliseconds of a time such as `90`, `1.5s` or `2h`. `option` is for the message. */
export function parseDuration(text: string, option: string): number {
  const { count, unit } = parseAmount(text, option, DURATION);
  // Rounding drops the error of a binary fraction.
  return Number((count * MILLISECONDS[unit]).toPrecision(12));
}

/** The bytes of a size such as `512k` or `1.5G`. */
export function parseSize(text: string, option: string): number {
  const { count, unit } = parseAmount(text, option, SIZE);
  return Math.floor(count * 1024 ** SIZE_UNITS.indexOf(unit));
}

/** A whole number. */
export function parseCount(text: string, option: string): number {
  return parseAmount(text, option, COUNT).count;
}
