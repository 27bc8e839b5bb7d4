import { Failure, REFUSED } from "../../failure.ts";
import { rawArguments, resumeFromLauncher } from "../../linux/self.ts";
import { keepDebuggerShut } from "../../linux/user_signal.ts";
import { type Action, type Options, parseOptions, UsageFailure, type Values } from "./options.ts";
import { print, tell } from "./output.ts";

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
  /** Whether it passes on a program's exit status, so that its own failures take 125 and not 1 or 2. */
  runsProgram?: boolean;
  /** Whether a `Failure`'s own status holds, though the command runs no program. */
  hasOwnStatuses?: boolean;
  /** Whether the last of these operands is a program, so that all after it are that program's arguments. */
  startsCommand?: (operands: readonly string[]) => boolean;
  /** Whether it is started from a desktop, where an error has to become a notification to be seen. */
  notifies?: boolean;
}

/** The options of every command. */
export const STANDARD_OPTIONS = {
  help: { help: "show this text" },
  version: { help: "show the version" },
} as const;

/** What may follow a command's name, one line for each form. */
export function usageLines({ usage, actions = {}, options }: Command<Options>): readonly string[] {
  const option = (name: string) =>
    `[--${name}${options[name].value ? ` ${options[name].value}` : ""}]`;
  return usage ??
    Object.entries(actions).map(([name, action]) =>
      [name, ...action.options.map(option), action.operands].join(" ").trim()
    );
}

/** Each option as it is written, with its help. */
export function optionRows({ options }: Command<Options>): [string, string][] {
  return Object.entries<Options[string]>({ ...options, ...STANDARD_OPTIONS })
    .map(([option, { value, help }]) => [`--${option}${value ? ` ${value}` : ""}`, help]);
}

function columns(title: string, rows: readonly (readonly [string, string])[]): string[] {
  const width = Math.max(...rows.map(([left]) => left.length));
  const lines = rows.map(([left, help]) =>
    `  ${left.padEnd(width)}  ${help.replaceAll("\n", "\n" + " ".repeat(width + 4))}`
  );
  return rows.length > 0 ? [`\n${title}:`, ...lines] : [];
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

/** Parses the command line, calls `main`, and exits with its status. An error becomes one line on stderr. */
export async function runCommand<const T extends Options>(
  command: Command<T>,
  main: (options: Values<T>, operands: string[]) => number | Promise<number>,
  args: readonly string[] = rawArguments(),
): Promise<never> {
  const fail = (thrown: unknown): number => {
    // A failure while cleaning up hides the one that led to it.
    let error = thrown;
    while (error instanceof SuppressedError) error = error.suppressed;
    const misuse = error instanceof UsageFailure;
    const message = error instanceof Failure ? error.message : `unexpected error: ${error}`;
    tell(command, misuse ? `${message} (see --help)` : message);
    const own = error instanceof Failure && (command.runsProgram || command.hasOwnStatuses)
      ? error.status
      : undefined;
    return own ?? (command.runsProgram ? REFUSED : misuse ? 2 : 1);
  };
  // Deno would print a stack trace, or in the shim nothing.
  addEventListener("error", (event) => Deno.exit(fail(event.error)));
  addEventListener("unhandledrejection", (event) => Deno.exit(fail(event.reason)));
  let status = 0;
  try {
    const { options, operands } = parseOptions(
      args,
      { ...command.options, ...STANDARD_OPTIONS },
      command.startsCommand,
    );
    if (options.help) print(helpText(command));
    else if (options.version) print(`${command.name} ${VERSION}`);
    else status = await main(options as Values<T>, operands);
  } catch (error) {
    status = fail(error);
  }
  Deno.exit(status);
}
