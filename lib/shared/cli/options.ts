import { parseArgs } from "@std/cli/parse-args";
import { suggestion } from "../config/nearest.ts";
import { Failure, quote } from "../../failure.ts";

/** One long option of a command. */
export interface Option {
  help: string;
  /** The name of its value in the help text. An option without one is a switch. */
  value?: string;
  /** The only values that it takes. */
  choices?: readonly string[];
  /** Whether it may be given more than once. */
  repeatable?: true;
}

/** A command's options by name. The one table drives parsing and help. */
export type Options = Readonly<Record<string, Option>>;

/** What the command line gave for each option. */
export type Values<T extends Options> = {
  [Name in keyof T]: T[Name] extends { repeatable: true } ? string[]
    : T[Name] extends { choices: readonly (infer Choice)[] } ? Choice | undefined
    : T[Name] extends { value: string } ? string | undefined
    : boolean;
};

/** A command line that is not of the command's form. */
export class UsageFailure extends Failure {
  override name = "UsageFailure";
}

/** Whether the last of these operands is a program, whose arguments follow. */
export type StartsCommand = (operands: readonly string[]) => boolean;

/**
 * Sets the operands aside, and makes each option one word with its value. `parseArgs` cannot: it
 * takes no value that starts with a dash, and swallows a "true" that follows a switch.
 */
function separate(
  args: readonly string[],
  table: Options,
  startsCommand: StartsCommand,
): { words: string[]; operands: string[] } {
  const words: string[] = [];
  const operands: string[] = [];
  const takesValue = (word: string) => word.startsWith("--") && table[word.slice(2)]?.value;

  let next = 0;
  while (next < args.length) {
    const word = args[next++];
    if (word === "--") break;

    if (word === "-" || !word.startsWith("-")) {
      operands.push(word);
      if (startsCommand(operands)) break;
    } else if (takesValue(word) && next < args.length) {
      words.push(`${word}=${args[next++]}`);
    } else {
      words.push(word === "-h" ? "--help" : word);
    }
  }
  return { words, operands: operands.concat(args.slice(next)) };
}

// Before a name or a value, this keeps `parseArgs` from reading a meaning into it. Without it,
// "--no-x=1" would set "x", and "007" would become 7.
const MARK = ":";
const LONG_PREFIX = /^--/;

function unknownOption(word: string, table: Options): UsageFailure {
  const [flag] = word.split("=");
  const hint = suggestion(flag, Object.keys(table).map((name) => `--${name}`)) ||
    `; put "--" before a name with a dash first`;
  return new UsageFailure(`unknown option ${quote(flag)}${hint}`);
}

/** The option that a word names, and its value if it has one. */
function parseWord(word: string, table: Options): { name: string; value: string | undefined } {
  const marked = word.replace(LONG_PREFIX, `--${MARK}`).replace("=", `=${MARK}`);
  const parsed = parseArgs([marked], {
    collect: Object.keys(table).map((name) => MARK + name),
    unknown() {
      throw unknownOption(word, table);
    },
  });

  const key = Object.keys(parsed).find((key) => key.startsWith(MARK))!;
  const [value] = parsed[key] as (string | true)[];
  return {
    name: key.slice(MARK.length),
    value: value === true ? undefined : value.slice(MARK.length),
  };
}

function checkValue(name: string, option: Option, value: string | undefined): void {
  const flag = `--${name}`;
  if (value === undefined) {
    if (option.value) throw new UsageFailure(`${flag} needs a value: ${flag} ${option.value}`);
    return;
  }

  if (!option.value) throw new UsageFailure(`${flag} takes no value`);
  if (option.choices && !option.choices.includes(value)) {
    const choices = option.choices.join(", ");
    throw new UsageFailure(`${flag} cannot be ${quote(value)}; it takes ${choices}`);
  }
}

/** What an option comes to, from the value of each time that it was given. */
function settle(name: string, option: Option, values: readonly (string | undefined)[]): unknown {
  if (!option.value) return values.length > 0;
  if (option.repeatable) return values;
  if (values.length > 1) throw new UsageFailure(`--${name} is given more than once`);
  return values[0];
}

/**
 * Splits a command line into options and operands. They may come in any order until `--`, or until
 * `startsCommand` says that the last operand is a program, whose arguments follow.
 */
export function parseOptions<T extends Options>(
  args: readonly string[],
  table: T,
  startsCommand: StartsCommand = () => false,
): { options: Values<T>; operands: string[] } {
  const { words, operands } = separate(args, table, startsCommand);

  // One word at a time, so that a message names the first fault of the line.
  const given = words.map((word) => {
    const { name, value } = parseWord(word, table);
    checkValue(name, table[name], value);
    return { name, value };
  });

  const entries = Object.entries(table).map(([name, option]) => {
    const values = given.filter((each) => each.name === name).map(({ value }) => value);
    return [name, settle(name, option, values)];
  });
  return { options: Object.fromEntries(entries) as Values<T>, operands };
}
