import type { Command } from "../../shared/cli/command.ts";
import type { Option, Options } from "../../shared/cli/options.ts";
import { shellQuote } from "../../shared/cli/shell_quote.ts";
import {
  briefHelp,
  LISTS,
  type NameKind,
  type Offer,
  offerOf,
  type Scope,
  scopesOf,
} from "./offers.ts";

const COMPLETERS: Record<NameKind, string> = {
  file: "_files",
  folder: "_files -/",
  program: "_command_names -e",
  profile: "_firedoor_profile",
  jail: "_firedoor_jail",
  nothing: " ",
};

/** The completers that a script has to define, if it calls them. */
const OWN_COMPLETERS: Record<string, string> = {
  [COMPLETERS.profile]: `compadd -- $(${LISTS.profile}); _files`,
  [COMPLETERS.jail]: `compadd -- $(${LISTS.jail})`,
};

const SPECIAL_IN_HELP = /[[\]\\]/g;

function completer(offer: Offer): string {
  return typeof offer === "string" ? COMPLETERS[offer] : `(${offer.join(" ")})`;
}

function optionSpec(name: string, option: Option): string {
  const repeat = option.repeatable ? "*" : "";
  const help = briefHelp(option).replace(SPECIAL_IN_HELP, "\\$&");
  if (!option.value) return `${repeat}--${name}[${help}]`;

  const label = option.value.replaceAll(":", "");
  return `${repeat}--${name}=[${help}]:${label}:${completer(offerOf(name, option))}`;
}

function operandSpecs(operands: Offer): string[] {
  if (operands === "program") return ["(-)1:program:_command_names -e", "*:argument:_files"];
  return [`*:operand:${completer(operands)}`];
}

/** The words for `_arguments`, one on a line. */
function specs(scope: Scope, forOperands: string[] = operandSpecs(scope.operands)): string {
  const forOptions = scope.options.map(([name, option]) => optionSpec(name, option));
  return [...forOptions, ...forOperands].map(shellQuote).join(" \\\n    ");
}

function scriptBody(command: Command<Options>): string {
  const [outer, ...actionScopes] = scopesOf(command);
  if (actionScopes.length === 0) return `_arguments -S ${specs(outer)}`;

  const menu = Object.entries(command.actions ?? {})
    .map(([action, { help }]) => `${action}\\:${JSON.stringify(help)}`);
  const cases = actionScopes.map((scope) =>
    `  ${scope.action}) _arguments -S ${specs(scope)} ;;\n`
  );

  return `local state line
_arguments ${specs(outer, [`1:action:((${menu.join(" ")}))`, "*::operand:->operand"])}
[[ $state == operand ]] || return 0
case $words[1] in
${cases.join("")}esac`;
}

/** A command's completion script for zsh. */
export function zshCompletion(command: Command<Options>): string {
  const body = scriptBody(command);
  const definitions = Object.entries(OWN_COMPLETERS)
    .filter(([name]) => body.includes(name))
    .map(([name, code]) => `${name}() { ${code} }\n`);
  return `#compdef ${command.name}\n${definitions.join("")}${body}\n`;
}
