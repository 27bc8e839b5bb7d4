import type { Firejail } from "./host.ts";

const VERSION_LINE = /^firejail version (\d+(?:\.\d+)+)/m;

/** Negative if version `a` is older than `b`, positive if it is newer. */
export function compareVersions(a: string, b: string): number {
  const [left, right] = [a, b].map((version) => version.split(".").map(Number));
  const differences = [0, 1, 2, 3].map((index) => (left[index] ?? 0) - (right[index] ?? 0));
  return differences.find((difference) => difference !== 0) ?? 0;
}

/** The version that a firejail reports, if it does. */
export function firejailVersion(firejail: Firejail): string | undefined {
  return VERSION_LINE.exec(firejail.answer().output)?.[1];
}
