import type { Command } from "../../shared/cli/command.ts";
import type { Option, Options } from "../../shared/cli/options.ts";
import {
  briefHelp,
  LISTS,
  type NameKind,
  type Offer,
  offerOf,
  type Scope,
  scopesOf,
} from "./offers.ts";

const SPECIAL_IN_QUOTES = /['\\]/g;

function fishQuote(text: string): string {
  return `'${text.replace(SPECIAL_IN_QUOTES, "\\$&")}'`;
}

/** `-F` offers files too, and `-f` does not. */
const OFFER_FLAGS: Record<NameKind, string> = {
  file: "-F",
  folder: "-f -a '(__fish_complete_directories)'",
  program: "-F -a '(__fish_complete_command)'",
  profile: `-F -a ${fishQuote(`(${LISTS.profile})`)}`,
  jail: `-f -a ${fishQuote(`(${LISTS.jail})`)}`,
  nothing: "-f",
};

function offerFlags(offer: Offer): string {
  return typeof offer === "string" ? OFFER_FLAGS[offer] : `-f -a ${fishQuote(offer.join(" "))}`;
}

function optionFlags(name: string, option: Option): string {
  const value = option.value ? ` -r ${offerFlags(offerOf(name, option))}` : "";
  return `-l ${name}${value} -d ${fishQuote(briefHelp(option))}`;
}

/** The flag that keeps a line to its scope. */
function condition({ actions }: Command<Options>, { action }: Scope): string {
  if (!actions) return "";
  if (action) return ` -n '__fish_seen_subcommand_from ${action}'`;
  return ` -n 'not __fish_seen_subcommand_from ${Object.keys(actions).join(" ")}'`;
}

function operandFlags({ actions }: Command<Options>, { action, operands }: Scope): string[] {
  if (!actions || action) return [offerFlags(operands)];
  return Object.entries(actions).map(([name, { help }]) => `-f -a ${name} -d ${fishQuote(help)}`);
}

function scopeLines(command: Command<Options>, scope: Scope): string[] {
  const start = `complete -c ${command.name}${condition(command, scope)}`;
  const forOptions = scope.options.map(([name, option]) => optionFlags(name, option));
  return [...operandFlags(command, scope), ...forOptions].map((flags) => `${start} ${flags}`);
}

/** A command's completion script for fish. */
export function fishCompletion(command: Command<Options>): string {
  const lines = scopesOf(command).flatMap((scope) => scopeLines(command, scope));
  return `# Completion of ${command.name} for fish.\n${lines.join("\n")}\n`;
}
