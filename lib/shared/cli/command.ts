import { Failure, REFUSED } from "../../failure.ts";
import { rawArguments, resumeFromLauncher } from "../../linux/self.ts";
import { keepDebuggerShut } from "../../linux/user_signal.ts";
import type { Action } from "./action.ts";
import {
  type Option,
  type Options,
  parseOptions,
  type StartsCommand,
  UsageFailure,
  type Values,
} from "./options.ts";
import { FailureWithOutput, print, showOutput, tell } from "./output.ts";

// Every script imports this module, and some do work before they call `runCommand`.
keepDebuggerShut();
resumeFromLauncher();

/** The release that this source is. */
export const VERSION = "0.1.0";

/** A command's manual page, as data. */
export interface Command<T extends Options> {
  name: string;
  /** What it does, in a few words. */
  summary: string;
  /** What follows the name, one line for each form. Default: a line for each action. */
  usage?: readonly string[];
  actions?: Readonly<Record<string, Action>>;
  description: string;
  options: T;
  /** Pairs of a command line and what it does. */
  examples: readonly (readonly [string, string])[];
  /**
   * Whether it passes on a program's exit status, so that its own failures take 125 and not 1 or 2.
   */
  runsProgram?: boolean;
  /** Whether a `Failure`'s own status holds, though the command runs no program. */
  hasOwnStatuses?: boolean;
  /**
   * Whether the last of these operands is a program, so that all after it are that program's
   * arguments.
   */
  startsCommand?: StartsCommand;
  /**
   * Whether it is started from a desktop, where an error has to become a notification to be seen.
   */
  notifies?: boolean;
}

/** The options of every command. */
export const STANDARD_OPTIONS = {
  help: { help: "show this text" },
  version: { help: "show the version" },
} as const;

function written(name: string, { value }: Option): string {
  return value ? `--${name} ${value}` : `--${name}`;
}

/** What may follow a command's name, one line for each form. */
export function usageLines({ usage, actions = {}, options }: Command<Options>): readonly string[] {
  if (usage) return usage;
  return Object.entries(actions).map(([name, action]) => {
    const optional = action.options.map((option) => `[${written(option, options[option])}]`);
    return [name, ...optional, action.operands].join(" ").trim();
  });
}

/** Each option as it is written, with its help. */
export function optionRows({ options }: Command<Options>): [string, string][] {
  return Object.entries<Option>({ ...options, ...STANDARD_OPTIONS })
    .map(([name, option]) => [written(name, option), option.help]);
}

function columns(title: string, rows: readonly (readonly [string, string])[]): string[] {
  if (rows.length === 0) return [];

  const width = Math.max(...rows.map(([left]) => left.length));
  const nextLine = "\n" + " ".repeat(width + 4);
  const lines = rows.map(([left, help]) =>
    `  ${left.padEnd(width)}  ${help.replaceAll("\n", nextLine)}`
  );
  return [`\n${title}:`, ...lines];
}

/** The text of `--help`. */
export function helpText(command: Command<Options>): string {
  const { name, description, actions = {}, examples } = command;
  return [
    ...usageLines(command).map((form, index) => `${index ? "      " : "Usage:"} ${name} ${form}`),
    `\n${description}`,
    ...columns("Actions", Object.entries(actions).map(([action, { help }]) => [action, help])),
    ...columns("Options", optionRows(command)),
    "\nExamples:",
    ...examples.map(([line, effect]) => `  ${line}\n      ${effect}`),
  ].join("\n");
}

function statusOfError(command: Command<Options>, error: unknown): number {
  const keepsStatus = command.runsProgram || command.hasOwnStatuses;
  if (keepsStatus && error instanceof Failure && error.status !== undefined) return error.status;
  if (command.runsProgram) return REFUSED;
  return error instanceof UsageFailure ? 2 : 1;
}

function messageOfError(error: unknown): string {
  if (error instanceof UsageFailure) return `${error.message} (see --help)`;
  return error instanceof Failure ? error.message : `unexpected error: ${error}`;
}

/** Tells the user of an error, and gives the status to exit with. */
function reportFailure(command: Command<Options>, thrown: unknown): number {
  // A failure while cleaning up hides the one that led to it.
  let error: unknown = thrown;
  while (error instanceof SuppressedError) error = error.suppressed;

  tell(command, messageOfError(error));
  if (error instanceof FailureWithOutput) showOutput(error.lines);
  return statusOfError(command, error);
}

/**
 * Parses the command line, calls `main`, and exits with its status. An error becomes one line on
 * stderr.
 */
export async function runCommand<const T extends Options>(
  command: Command<T>,
  main: (options: Values<T>, operands: string[]) => number | Promise<number>,
  args: readonly string[] = rawArguments(),
): Promise<never> {
  // Deno would print a stack trace, or in the shim nothing.
  addEventListener("error", (event) => Deno.exit(reportFailure(command, event.error)));
  addEventListener(
    "unhandledrejection",
    (event) => Deno.exit(reportFailure(command, event.reason)),
  );

  let status = 0;
  try {
    const table = { ...command.options, ...STANDARD_OPTIONS };
    const { options, operands } = parseOptions(args, table, command.startsCommand);
    if (options.help) print(helpText(command));
    else if (options.version) print(`${command.name} ${VERSION}`);
    else status = await main(options as Values<T>, operands);
  } catch (error) {
    status = reportFailure(command, error);
  }
  Deno.exit(status);
}
