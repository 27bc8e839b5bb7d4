import { Failure, quote } from "../failure.ts";
import { capture } from "../linux/process.ts";

const VARIABLE_PREFIX = "FIREDOOR_ARGV_";
/** In characters of at most four bytes. The kernel takes 128 KiB in one variable. */
const PART_LENGTH = 30_000;
const PIECES = new RegExp(`.{1,${PART_LENGTH}}`, "gsu");

/** What uutils' env may take for an option of its own, even among the command's arguments. */
const SPLIT_OPTION = /^(?:-v*S|--split-string)/;

const QUOTE_OR_BACKSLASH = /['\\]/g;

/** Quotes a word for `env -S`. */
export function envQuote(word: string): string {
  return `'${word.replace(QUOTE_OR_BACKSLASH, "\\$&")}'`;
}

/** Groups words so that each group, joined with spaces, has at most `PART_LENGTH` characters. */
function groupInParts(words: readonly string[]): string[][] {
  const parts: string[][] = [];
  let room: number = 0;
  for (const word of words) {
    if (word.length >= room) {
      parts.push([]);
      room = PART_LENGTH;
    }
    parts.at(-1)!.push(word);
    room -= word.length + 1;
  }
  return parts;
}

/**
 * The words of the later parts pass through `env` as arguments. Refuses one that it might change.
 */
function requireUnchanged(words: readonly string[], envProgram: string): void {
  const word = words.find((word) => SPLIT_OPTION.test(word));
  if (word === undefined) return;

  const { output } = capture({ argv: [envProgram, "--version"], env: {} })();
  if (output.includes("GNU")) return;
  throw new Failure(
    `cannot pass ${quote(word)} so late in a long command: ${quote(envProgram)} may split it`,
  );
}

/**
 * Carries a command past firejail's limits on the number and length of arguments. The words travel
 * in the environment. Inside the sandbox, `env` splits them again, drops those variables and
 * becomes the program; no shell is involved.
 */
export function packCommand(
  command: readonly string[],
  envProgram: string = "/usr/bin/env",
): { command: string[]; env: Record<string, string> } {
  const env: Record<string, string> = {};
  const store = (text: string) => {
    const name = VARIABLE_PREFIX + Object.keys(env).length;
    env[name] = text;
    return `\${${name}}`;
  };

  // env takes a first word with "=" for an assignment. nice runs it whatever it is called.
  const words = command[0].includes("=") ? ["nice", "-n0", "--", ...command] : command;
  const spelled = words.map((word) => {
    const quoted = envQuote(word);
    return quoted.length <= PART_LENGTH ? quoted : word.match(PIECES)!.map(store).join("");
  });
  const [first, ...others] = groupInParts(spelled);
  requireUnchanged(words.slice(first.length), envProgram);

  // A variable's value is not split, and uutils' env obeys no -S that comes out of another. So each
  // env starts the next with one part to split. That puts its words before those of the later
  // parts, and the last runs the command.
  const splitAnew = (text: string) => `${envQuote(envProgram)} -S${store(text)}`;
  const variableCount = Object.keys(env).length + 1 + others.length;
  const unset = Array.from(
    { length: variableCount },
    (_, index) => `-u ${VARIABLE_PREFIX}${index}`,
  );

  let script: string = splitAnew(`${unset.join(" ")} -- ${first.join(" ")}`);
  for (const part of others) script = splitAnew(`${script} ${part.join(" ")}`);
  return { command: [envProgram, `-S${script}`], env };
}
