// What a check of a directive's argument is, and the plainest ones.

import { excerpt } from "../../../failure.ts";
import { nearest } from "../../config/nearest.ts";
import { type Problem, refused } from "../finding.ts";
import type { FirejailSetup } from "../firejail_setup.ts";
import type { Line } from "../lines.ts";

/** Tells what is wrong with a line's argument, if anything. */
export type Check = (line: Line, setup: FirejailSetup) => Problem | undefined;

/** Takes any argument. */
export const anything: Check = () => undefined;

/** Takes what `test` passes. `wanted` words that for the message. */
export function matching(
  test: RegExp | ((value: string, setup: FirejailSetup) => boolean),
  wanted: string,
): Check {
  return ({ name, value }, setup) => {
    const passes = test instanceof RegExp ? test.test(value) : test(value, setup);
    return passes ? undefined : refused(`${name} takes ${wanted}, not ${excerpt(value)}`);
  };
}

/** Takes one of some words. */
export function oneOf(...words: string[]): Check {
  return ({ name, value }) => {
    if (words.includes(value)) return undefined;

    const meant = nearest(value, words);
    return refused(
      `${name} takes ${words.join(" or ")}, not ${excerpt(value)}`,
      meant && `${name} ${meant}`,
    );
  };
}
