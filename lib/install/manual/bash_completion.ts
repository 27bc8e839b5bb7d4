import type { Command } from "../../shared/cli/command.ts";
import type { Options } from "../../shared/cli/options.ts";
import { LISTS, type NameKind, type Offer, offerOf, type Scope, scopesOf } from "./offers.ts";

const COMPGEN_FLAGS: Record<NameKind, string> = {
  file: "-f",
  folder: "-d",
  program: "-c",
  profile: `-f -W "$(${LISTS.profile})"`,
  jail: `-W "$(${LISTS.jail})"`,
  nothing: "-W ''",
};

function reply(offer: Offer): string {
  const flags = typeof offer === "string" ? COMPGEN_FLAGS[offer] : `-W '${offer.join(" ")}'`;
  return `mapfile -t COMPREPLY < <(compgen ${flags} -- "$word")`;
}

/** The two cases of a scope: a word that starts with a dash, and any other. */
function scopeCases({ actions = {} }: Command<Options>, scope: Scope): string {
  const { action = "", options, operands } = scope;
  const forOption = reply(options.map(([name]) => `--${name}`));

  const filesFollow = operands === "program" ||
    (operands === "profile" && actions[action].operands.includes("PATH"));
  const forOperand = filesFollow
    ? `if ((operands)); then ${reply("file")}; else ${reply(operands)}; fi`
    : reply(operands);

  return `    ${action},-*) ${forOption} ;;\n    ${action},*) ${forOperand} ;;\n`;
}

/** A command's completion script for bash. */
export function bashCompletion(command: Command<Options>): string {
  const functionName = `_${command.name.replace("-", "_")}`;
  const countOperand = command.actions
    ? "if [[ $action ]]; then ((++operands)); else action=${COMP_WORDS[at]}; fi"
    : "((++operands))";

  const withValue = Object.entries(command.options).filter(([, { value }]) => value);
  const takesValue = withValue.map(([name]) => `--${name}`).join("|") || "''";
  const valueCases = withValue.map(([name, option]) =>
    `    --${name}) ${reply(offerOf(name, option))}; return ;;\n`
  );
  const wordCases = scopesOf(command).map((scope) => scopeCases(command, scope));

  return `# Completion of ${command.name} for bash.
${functionName}() {
  local word=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD - 1]} action= operands=0 at
  if [[ $word == = ]]; then word=; elif [[ $before == = ]]; then before=\${COMP_WORDS[COMP_CWORD - 2]}; fi
  for ((at = 1; at < COMP_CWORD; at++)); do
    case \${COMP_WORDS[at]} in
      ${takesValue}) [[ \${COMP_WORDS[++at]} == = ]] && ((++at)) ;;
      -*) ;;
      *) ${countOperand} ;;
    esac
  done
  case $before in
${valueCases.join("")}  esac
  case $action,$word in
${wordCases.join("")}  esac
}
complete -o filenames -F ${functionName} ${command.name}
`;
}
