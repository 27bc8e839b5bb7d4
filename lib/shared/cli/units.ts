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

function parse(text: string, option: string, pattern: RegExp, form: string): [number, string] {
  const [, digits, unit = ""] = pattern.exec(text) ?? [];
  if (digits === undefined) throw new UsageFailure(`--${option} takes ${form}, not ${quote(text)}`);
  return [Number(digits), unit.toLowerCase()];
}

/** The milliseconds of a time such as `90`, `1.5s` or `2h`. `option` is for the message. */
export function parseDuration(text: string, option: string): number {
  const [count, unit] = parse(
    text,
    option,
    /^(\d+(?:\.\d+)?|\.\d+)(ms|[smhd])?$/,
    "a time such as 0.5s, 30s, 10m or 2h",
  );
  return Number((count * MILLISECONDS[unit]).toPrecision(12));
}

/** The bytes of a size such as `512k` or `1.5G`. */
export function parseSize(text: string, option: string): number {
  const [count, unit] = parse(
    text,
    option,
    /^(\d+(?=$)|\d+(?:\.\d+)?(?=[kmgt]))(?:([kmgt])(?:i?b)?)?$/i,
    "a size such as 64K, 256M or 2G",
  );
  return Math.floor(count * 1024 ** (unit ? "kmgt".indexOf(unit) + 1 : 0));
}

/** A whole number. */
export function parseCount(text: string, option: string): number {
  return parse(text, option, /^(\d+)$/, "a whole number")[0];
}
