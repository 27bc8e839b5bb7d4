// The program that the desktop opens a link with, as a target.

import { basename } from "@std/path/posix";
import { Failure, NOT_FOUND, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { inspectDesktop } from "../shared/desktop/desktop.ts";
import { refuseOpener, type SplitCommand, splitCommand } from "../shared/desktop/entry_command.ts";
import type { Entry } from "../shared/desktop/entry.ts";
import { openerModel } from "../shared/desktop/openers.ts";
import type { Service } from "./broker.ts";
import { firstPassedOver, trustedDesktop } from "./guard/trusted_desktop.ts";
import { Refusal } from "./refusal.ts";
import type { Target } from "./targets.ts";

/** Any long option of firejail or of the broker, but those that do not confine. */
const CONFINING_OPTION = /^--(?!(?:quiet|allow|log)?(?:=|$))/;
/** Also an option, or nothing, where the program should be. */
const SHELL_OR_LAUNCHER = /^(?:(?:ba|da|z|fi)?sh|flatpak|snap|-.*|)$/;

const FIELD_CODE = /%(.)/g;
const URL_CODE = /%[uUfF]/;
/** A word that is one field code, and not for the URL: `%i`, say. */
const OTHER_CODE_ALONE = /^%[^uUfF%]$/;

function findHandlerEntry(scheme: string, { host, caller, targets, warn }: Service): Entry {
  const type = `x-scheme-handler/${scheme}`;
  const usual = openerModel(inspectDesktop(host))("gio", type)?.entry;
  const trusted = trustedDesktop(host, caller.influence);
  const entry = openerModel(trusted)("gio", type)?.entry;

  if (!entry && !usual) {
    throw new Failure(`cannot open a link: the desktop has no handler for ${type}`, NOT_FOUND);
  }
  if (entry && entry.path === usual?.path) return entry;

  // A link may be private, so it goes to no other browser for want of the usual one's entry.
  if (usual) targets.requireSafe(usual.path);

  const why = targets.whyUnsafe(firstPassedOver(trusted));
  if (!entry) throw new Refusal(why);
  warn(`the link goes to ${entry.id}: ${why}`);
  return entry;
}

/** The entry's command, without a firejail or a broker before it. */
function innerCommand(entry: Entry, host: Host): SplitCommand {
  const { command, variables } = splitCommand(entry.exec, host);
  const [name = "", ...words] = command;
  if (basename(name) !== "firedoor-broker") return { command, variables };
  return { command: words.slice(words.indexOf("--") + 1), variables };
}

/** Throws unless the program's profile alone will confine it as the entry means to. */
function requireConfinable(entry: Entry, name: string, words: readonly string[]): void {
  const refuse = (why: string) => new Failure(`cannot use ${quote(entry.path)}: ${why}`);

  const wrapping = entry.exec.slice(0, -words.length - 1);
  const lost = wrapping.find((word) => CONFINING_OPTION.test(word));
  if (lost) throw refuse(`its ${quote(lost)} would be lost; move that to the profile`);

  const needsTerminal = entry.keys.get("Terminal") === "true";
  if (SHELL_OR_LAUNCHER.test(basename(name)) || needsTerminal) {
    throw refuse("its Exec line does not start a program that firejail can hold");
  }
}

/** The words of an Exec line with the URL in its place, or at the end if it has none. */
function fillInUrl(words: readonly string[], url: string): string[] {
  const expand = (code: string) => {
    if (code === "%%") return "%";
    return URL_CODE.test(code) ? url : "";
  };
  const args = words
    .filter((word) => !OTHER_CODE_ALONE.test(word))
    .map((word) => word.replace(FIELD_CODE, expand));

  const takesUrl = words.some((word) => URL_CODE.test(word.replaceAll("%%", "")));
  return takesUrl ? args : [...args, url];
}

/** The desktop's handler of a URL, with its arguments and the variables that its entry sets. */
export function findUrlHandler(
  scheme: string,
  url: string,
  service: Service,
): { target: Target; args: string[]; variables: string[] } {
  const { targets } = service;
  const entry = findHandlerEntry(scheme, service);
  const { command: [name = "", ...words], variables } = innerCommand(entry, targets.host);
  refuseOpener(name);
  requireConfinable(entry, name, words);

  return { target: targets.program(name), args: fillInUrl(words, url), variables };
}
