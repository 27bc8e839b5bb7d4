import { environment } from "../../linux/self.ts";

/** The variables that words of the form `NAME=VALUE` set. A bare name passes ours on, if any. */
export function variablesOf(words: readonly string[]): Record<string, string> {
  const pairs: [name: string, value: string][] = [];
  for (const word of words) {
    const [name, ...valueParts] = word.split("=");
    const value = valueParts.length > 0 ? valueParts.join("=") : environment()[name];
    if (value !== undefined) pairs.push([name, value]);
  }
  return Object.fromEntries(pairs);
}
