// Completions for three shells. What they offer comes from a command's tables, by the names of values and operands.

import { shellQuote } from "../../shared/cli/shell_quote.ts";
import { type Command, STANDARD_OPTIONS } from "../../shared/cli/command.ts";
import type { Option, Options } from "../../shared/cli/options.ts";

/** What is offered for a value: some words, or a kind of name. */
type Offer = readonly string[] | "file" | "folder" | "program" | "profile" | "jail" | "nothing";

/** The shell commands that list those kinds. They are the same in all three shells. */
const LISTS = {
  profile: String.raw`ls /etc/firejail ~/.config/firejail 2>/dev/null | sed -n "s/[.]profile\$//p"`,
  jail: `firedoor-service status 2>/dev/null | cut -d: -f1`,
};

/** The options and operands before any action, or of one. */
interface Scope {
  action?: string;
  options: [string, Option][];
  operands: Offer;
}

function offerFor(name: string): Offer {
  if (/^NAME\|FILE/.test(name)) return "profile";
  if (/^\[?(?:NAME|JAIL)(?!\[=)/.test(name)) return "jail";
  if (/FILE|PATH/.test(name)) return "file";
  return name === "DIR" ? "folder" : /PROGRAM|COMMAND|APP/.test(name) ? "program" : "nothing";
}

function offerOf(name: string, { value = "", choices }: Option): Offer {
  return choices ?? (name === "lock" ? "nothing" : offerFor(value));
}

function scopes({ actions, options, usage }: Command<Options>): Scope[] {
  const all = Object.entries<Option>({ ...options, ...STANDARD_OPTIONS });
  if (!actions) {
    return [{ options: all, operands: offerFor(usage![0].replace(/\[--\w.*?\]|\[OPTION\]/g, "")) }];
  }
  const own = (names: readonly string[]) =>
    all.filter(([name]) => names.includes(name) || name in STANDARD_OPTIONS);
  return [
    { options: own([]), operands: Object.keys(actions) },
    ...Object.entries(actions).map(([action, each]) => ({
      action,
      options: own(each.options),
      operands: offerFor(each.operands),
    })),
  ];
}

const brief = (help: string) => help.split("\n")[0].replace(/ \(default.*/, "");

/** The script for bash. */
export function bashCompletion(command: Command<Options>): string {
  const { name, options, actions = {} } = command;
  const words = (offer: Offer): string =>
    typeof offer !== "string"
      ? `-W '${offer.join(" ")}'`
      : offer === "profile" || offer === "jail"
      ? `${offer === "profile" ? "-f " : ""}-W "$(${LISTS[offer]})"`
      : { file: "-f", folder: "-d", program: "-c", nothing: "-W ''" }[offer];
  const reply = (offer: Offer) => `mapfile -t COMPREPLY < <(compgen ${words(offer)} -- "$word")`;
  const valued = Object.entries(options).filter(([, { value }]) => value);
  const id = `_${name.replace("-", "_")}`;
  return `# Completion of ${name} for bash.
${id}() {
  local word=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD - 1]} action= operands=0 at
  if [[ $word == = ]]; then word=; elif [[ $before == = ]]; then before=\${COMP_WORDS[COMP_CWORD - 2]}; fi
  for ((at = 1; at < COMP_CWORD; at++)); do
    case \${COMP_WORDS[at]} in
      ${
    valued.map(([option]) => `--${option}`).join("|") || "''"
  }) [[ \${COMP_WORDS[++at]} == = ]] && ((++at)) ;;
      -*) ;;
      *) ${
    command.actions
      ? "if [[ $action ]]; then ((++operands)); else action=${COMP_WORDS[at]}; fi"
      : "((++operands))"
  } ;;
    esac
  done
  case $before in
${
    valued.map(([option, each]) => `    --${option}) ${reply(offerOf(option, each))}; return ;;\n`)
      .join("")
  }  esac
  case $action,$word in
${
    scopes(command).map(({ action = "", options, operands }) => {
      const takesFiles = operands === "program" ||
        (operands === "profile" && actions[action].operands.includes("PATH"));
      return `    ${action},-*) ${reply(options.map(([option]) => `--${option}`))} ;;\n` +
        `    ${action},*) ${
          takesFiles
            ? `if ((operands)); then ${reply("file")}; else ${reply(operands)}; fi`
            : reply(operands)
        } ;;\n`;
    }).join("")
  }  esac
}
complete -o filenames -F ${id} ${name}
`;
}

/** The script for zsh. */
export function zshCompletion(command: Command<Options>): string {
  const offered = (offer: Offer): string =>
    typeof offer !== "string"
      ? `(${offer.join(" ")})`
      : offer === "profile" || offer === "jail"
      ? `_firedoor_${offer}`
      : { file: "_files", folder: "_files -/", program: "_command_names -e", nothing: " " }[offer];
  const specs = ({ options, operands }: Scope, rest: readonly string[] = []) =>
    [
      ...options.map(([name, option]) => {
        const value = option.value
          ? `:${option.value.replaceAll(":", "")}:${offered(offerOf(name, option))}`
          : "";
        return `${option.repeatable ? "*" : ""}--${name}${value && "="}[${
          brief(option.help).replace(/[[\]\\]/g, "\\$&")
        }]${value}`;
      }),
      ...rest.length > 0
        ? rest
        : operands === "program"
        ? ["(-)1:program:_command_names -e", "*:argument:_files"]
        : [`*:operand:${offered(operands)}`],
    ].map(shellQuote).join(" \\\n    ");
  const [first, ...others] = scopes(command);
  const actions = Object.entries(command.actions ?? {}).map(([action, { help }]) =>
    `${action}\\:${JSON.stringify(help)}`
  );
  const call = others.length === 0 ? `_arguments -S ${specs(first)}` : `local state line
_arguments ${specs(first, [`1:action:((${actions.join(" ")}))`, "*::operand:->operand"])}
[[ $state == operand ]] || return 0
case $words[1] in
${others.map((scope) => `  ${scope.action}) _arguments -S ${specs(scope)} ;;\n`).join("")}esac`;
  const helpers = Object.entries(LISTS).filter(([kind]) => call.includes(`_firedoor_${kind}`))
    .map(([kind, list]) =>
      `_firedoor_${kind}() { compadd -- $(${list})${kind === "profile" ? "; _files" : ""} }\n`
    );
  return `#compdef ${command.name}\n${helpers.join("")}${call}\n`;
}

/** The script for fish. */
export function fishCompletion(command: Command<Options>): string {
  const text = (words: string) => `'${words.replace(/['\\]/g, "\\$&")}'`;
  const offered = (offer: Offer): string =>
    typeof offer !== "string"
      ? `-f -a ${text(offer.join(" "))}`
      : offer === "profile" || offer === "jail"
      ? `${offer === "profile" ? "-F" : "-f"} -a ${text(`(${LISTS[offer]})`)}`
      : {
        file: "-F",
        folder: "-f -a '(__fish_complete_directories)'",
        program: "-F -a '(__fish_complete_command)'",
        nothing: "-f",
      }[offer];
  const names = Object.keys(command.actions ?? {}).join(" ");
  const lines = scopes(command).flatMap(({ action, options, operands }) => {
    const start = `complete -c ${command.name}${
      names && ` -n '${action ? "" : "not "}__fish_seen_subcommand_from ${action ?? names}'`
    }`;
    return [
      ...names && !action
        ? Object.entries(command.actions!).map(([each, { help }]) =>
          `${start} -f -a ${each} -d ${text(help)}`
        )
        : [`${start} ${offered(operands)}`],
      ...options.map(([name, option]) =>
        `${start} -l ${name}${option.value ? ` -r ${offered(offerOf(name, option))}` : ""} -d ${
          text(brief(option.help))
        }`
      ),
    ];
  });
  return `# Completion of ${command.name} for fish.\n${lines.join("\n")}\n`;
}
