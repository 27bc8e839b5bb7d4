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

/**
 * Splits a command line into options and operands, which may come in any order until `--`, or until `startsCommand`
 * says that the last operand is a program, whose arguments follow.
 */
export function parseOptions<T extends Options>(
  args: readonly string[],
  table: T,
  startsCommand: (operands: readonly string[]) => boolean = () => false,
): { options: Values<T>; operands: string[] } {
  const names = Object.keys(table);
  // parseArgs takes no value that starts with a dash, and turns some operands into numbers. So it gets the options
  // alone, each joined to its value.
  const joined = [];
  const operands = [];
  for (let at = 0; at < args.length; at++) {
    const argument = args[at] === "-h" ? "--help" : args[at];
    if (argument === "--") {
      operands.push(...args.slice(at + 1));
      break;
    }
    if (argument === "-" || !argument.startsWith("-")) {
      operands.push(argument);
      if (!startsCommand(operands)) continue;
      operands.push(...args.slice(at + 1));
      break;
    }
    const [flag] = argument.split("=");
    const name = flag.slice(2);
    if (!flag.startsWith("--") || !names.includes(name)) {
      const hint = suggestion(flag, names.map((known) => `--${known}`)) ||
        `; put "--" before a name with a dash first`;
      throw new UsageFailure(`unknown option ${quote(flag)}${hint}`);
    }
    const { value: valueName, choices } = table[name];
    const value = flag !== argument ? argument.slice(flag.length + 1) : valueName && args[++at];
    if (!valueName && value !== undefined) throw new UsageFailure(`${flag} takes no value`);
    if (valueName && value === undefined) {
      throw new UsageFailure(`${flag} needs a value: ${flag} ${valueName}`);
    }
    if (choices && !choices.includes(value!)) {
      throw new UsageFailure(`${flag} cannot be ${quote(value!)}; it takes ${choices.join(", ")}`);
    }
    // The colon keeps an empty value from reading as none.
    joined.push(valueName ? `${flag}=:${value}` : flag);
  }
  const string = names.filter((name) => table[name].value);
  const boolean = names.filter((name) => !table[name].value);
  // Most calls have no option, and a millisecond of start-up is worth having.
  const parsed =
    (joined.length > 0 ? parseArgs(joined, { string, boolean, collect: string }) : {}) as Record<
      string,
      unknown
    >;
  const options = Object.fromEntries(names.map((name) => {
    if (!table[name].value) return [name, parsed[name] ?? false];
    const values = (parsed[name] as string[] | undefined ?? []).map((value) => value.slice(1));
    if (values.length > 1 && !table[name].repeatable) {
      throw new UsageFailure(`--${name} is given more than once`);
    }
    return [name, table[name].repeatable ? values : values[0]];
  }));
  return { options: options as Values<T>, operands };
}

/** One of the things that a command does, named by its first operand. */
export interface Action {
  /** Its operands as the help text gives them: `[` marks those that may be left out, and `...` any number. */
  operands: string;
  /** The names of the options that it takes. */
  options: readonly string[];
  help: string;
}

/** Takes the action off the operands, and checks the rest against it. With `mayLackOperands`, operands may be missing. */
export function chooseAction<Name extends string>(
  actions: Readonly<Record<Name, Action>>,
  options: Readonly<Record<string, unknown>>,
  [word, ...operands]: readonly string[],
  { mayLackOperands = false }: { mayLackOperands?: boolean } = {},
): { action: Name; operands: string[] } {
  const names = Object.keys(actions);
  if (word === undefined) throw new UsageFailure(`name one of ${names.join(", ")}`);
  if (!names.includes(word)) {
    throw new UsageFailure(`unknown action ${quote(word)}${suggestion(word, names)}`);
  }
  const action = actions[word as Name];
  for (const [name, value] of Object.entries(options)) {
    const isGiven = Array.isArray(value)
      ? value.length > 0
      : value !== undefined && value !== false;
    if (isGiven && !action.options.includes(name)) {
      throw new UsageFailure(`--${name} does not go with ${word}`);
    }
  }
  const wanted = action.operands.split(" ").filter(Boolean);
  const tooFew = !mayLackOperands &&
    operands.length < wanted.filter((each) => each[0] !== "[").length;
  if (tooFew || (operands.length > wanted.length && !action.operands.includes("..."))) {
    throw new UsageFailure(`${word} takes ${action.operands || "no operand"}`);
  }
  return { action: word as Name, operands };
}
