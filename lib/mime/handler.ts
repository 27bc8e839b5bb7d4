// The desktop entries that firedoor-mime writes: one for each viewer command.

import { Failure, quote } from "../failure.ts";
import { installedCommand } from "../shared/installation/location.ts";
import { realPath } from "../linux/files.ts";
import { findProgram } from "../linux/find_program.ts";
import type { Entry } from "../shared/desktop/entry.ts";
import { optionValues, viewerOfHandler } from "../shared/desktop/entry_viewer.ts";
import { joinExec } from "../shared/desktop/exec_line.ts";
import { escapeValue } from "../shared/desktop/key_file.ts";
import type { X11Mode } from "../shared/display/display.ts";
import { requireRule } from "../shared/profile_reader/given_rule.ts";
import { doorOptions, type Doors, USUAL_DOORS } from "./doors.ts";

/** How a viewer is started. */
export interface ViewerCommand {
  program: string;
  args: readonly string[];
  /** As `NAME=VALUE`. */
  variables: readonly string[];
  x11?: X11Mode;
}

/** All that an entry of ours tells firedoor-open. Its Exec line is the only record of it. */
export interface Registration extends ViewerCommand {
  doors: Doors;
}

/** An entry to write. Without `text`, it is there already. */
export interface Handler {
  id: string;
  text?: string;
  registration: Registration;
  /** Whether a profile describes the viewer. */
  isKnown: boolean;
}

const CONTROL_CHARACTER = /[\0-\x08\x0b-\x1f]/;

/** A registration as options of firedoor-open. Stored ids depend on their order. */
export function optionsOf({ program, args, variables, x11, doors }: Registration): string[] {
  return [
    `--viewer=${program}`,
    ...args.map((arg) => `--viewer-arg=${arg}`),
    ...variables.map((variable) => `--env=${variable}`),
    ...(x11 ? [`--x11=${x11}`] : []),
    ...doorOptions(doors),
  ];
}

/** The registration that an entry of ours holds. */
export function registrationOf(entry: Entry): Registration {
  const [program = "", ...args] = viewerOfHandler(entry);
  const rules = optionValues(entry, "allow").map(requireRule);
  return {
    program,
    args,
    variables: optionValues(entry, "env"),
    x11: optionValues(entry, "x11")[0] as X11Mode | undefined,
    doors: { write: entry.exec.includes("--write"), rules },
  };
}

/** FNV-1a over the code points. Stored ids depend on it. */
export function hashOf(text: string): string {
  let hash = 0x811c9dc5;
  for (const character of text) hash = Math.imul(hash ^ character.codePointAt(0)!, 0x1000193);
  return (hash >>> 0).toString(16);
}

/**
 * The id of a registration's entry. The viewer's name alone stands for the usual doors, unless an
 * entry has that id already: other types may rely on what it runs.
 */
export function handlerId(
  name: string,
  registration: Registration,
  entryOf: (id: string) => Entry | undefined,
): string {
  const plain = name.replace(/[^\w+-]/g, "_");
  const plainId = `firedoor.${plain}.desktop`;
  const existing = entryOf(plainId);
  const usual = { program: plain, args: [], variables: [], doors: USUAL_DOORS };
  const meant: Registration = existing ? registrationOf(existing) : usual;

  const options = optionsOf(registration).join("\0");
  const isMeant = options === optionsOf(meant).join("\0");
  return isMeant ? plainId : `firedoor.${plain}-${hashOf(options)}.desktop`;
}

/** How an entry names firedoor-open. xdg-open cannot read a quoted path. */
function openCommand(): string {
  const path = installedCommand("open");
  const needsQuotes = joinExec([path]) !== path;
  if (!needsQuotes) return path;

  const onPath = findProgram("firedoor-open");
  return onPath && realPath(onPath) === path ? "firedoor-open" : path;
}

/** The text of that entry, as yet for no type. `own` is the viewer's own entry. */
export function handlerText(
  name: string,
  options: readonly string[],
  own: Entry | undefined,
): string {
  const exec = joinExec([openCommand(), ...options]);
  if (!exec.isWellFormed() || CONTROL_CHARACTER.test(exec)) {
    throw new Failure(`cannot put ${quote(exec)} in a desktop entry: it is not plain UTF-8 text`);
  }

  return `[Desktop Entry]
# Written by firedoor-mime. "firedoor-mime unregister" removes it.
Type=Application
Name=${own?.keys.get("Name") ?? escapeValue(name)} (sandboxed)
Comment=Open in a sandbox that sees only the opened files
Icon=${own?.keys.get("Icon") ?? escapeValue(name)}
Exec=${escapeValue(exec)} -- %F
Terminal=false
DBusActivatable=false
NoDisplay=true
MimeType=
`;
}

/** An entry of ours, for these types. */
export function withTypes(text: string, types: readonly string[]): string {
  return text.replace(/^MimeType=.*/m, `MimeType=${types.toSorted().join(";")};`);
}
