import { quote } from "../../failure.ts";
import { suggestion } from "../config/nearest.ts";
import { UsageFailure } from "./options.ts";

/** One of the things that a command does, named by its first operand. */
export interface Action {
  /**
   * Its operands as the help text gives them: `[` marks those that may be left out, and `...` any
   * number.
   */
  operands: string;
  /** The names of the options that it takes. */
  options: readonly string[];
  help: string;
}

function isGiven(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 : value !== undefined && value !== false;
}

/** How many operands an action takes. */
function operandRange({ operands }: Action): { least: number; most: number } {
  const names = operands.split(" ").filter(Boolean);
  return {
    least: names.filter((name) => !name.startsWith("[")).length,
    most: operands.includes("...") ? Infinity : names.length,
  };
}

/** Takes the action off the operands, and checks the rest of the command line against it. */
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
    if (isGiven(value) && !action.options.includes(name)) {
      throw new UsageFailure(`--${name} does not go with ${word}`);
    }
  }

  const { least, most } = operandRange(action);
  const hasTooFew = !mayLackOperands && operands.length < least;
  if (hasTooFew || operands.length > most) {
    throw new UsageFailure(`${word} takes ${action.operands || "no operand"}`);
  }
  return { action: word as Name, operands };
}
