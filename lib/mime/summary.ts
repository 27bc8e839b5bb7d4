// What register says: the viewer and doors that each type got, and what is not as one would expect.

import { printable } from "../failure.ts";
import { findProgram } from "../linux/find_program.ts";
import { shellQuote } from "../shared/cli/shell_quote.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import { readEntry } from "../shared/desktop/entry.ts";
import { isSandboxed } from "../shared/desktop/entry_command.ts";
import { openerModel, OPENERS } from "../shared/desktop/openers.ts";
import { formatRule } from "../shared/rules/rule.ts";
import type { Choices } from "./choose_handlers.ts";
import type { Handler, Registration } from "./handler.ts";
import { xdgOpenTrouble } from "./status.ts";

const TYPES_SHOWN = 3;
const DIALOG_PROGRAMS = ["zenity", "kdialog"];

/** What a user looks for in a list that is cut short. */
const EVERYDAY_TYPES = [
  "application/pdf",
  "image/jpeg",
  "image/png",
  "video/mp4",
  "audio/mpeg",
  "application/zip",
  "application/msword",
  "application/vnd.ms-excel",
  "application/vnd.ms-powerpoint",
  "text/csv",
];

function listTypes(types: readonly string[]): string {
  if (types.length <= TYPES_SHOWN + 1) return types.join(", ");

  const everyday = EVERYDAY_TYPES.filter((type) => types.includes(type));
  const shown = everyday.length > 0 ? everyday : types.slice(0, TYPES_SHOWN);
  const more = types.length - shown.length;
  return more > 0 ? `${shown.join(", ")} and ${more} more` : shown.join(", ");
}

function describeViewer({ variables, program, args, x11 }: Registration): string {
  const command = [...variables, program, ...args].map(shellQuote).join(" ");
  return x11 ? `${command} (--x11 ${x11})` : command;
}

function describeDoors({ doors }: Registration): string {
  const access = doors.write ? "may change the file" : "read-only";
  return `${access}; doors: ${printable(doors.rules.map(formatRule).join(", ")) || "none"}`;
}

/** A line for each viewer with its types. Those that have the same doors come above one line. */
export function summarize({ handlers, earlier }: Choices): string {
  const registrationFor = (type: string) => handlers.get(type)!.registration;
  const doorsOf = (type: string) =>
    describeDoors(registrationFor(type)) + (earlier.has(type) ? " (registered earlier)" : "");

  const lines: string[] = [];
  for (const [doors, group] of Map.groupBy(handlers.keys(), doorsOf)) {
    const byViewer = Map.groupBy(group, (type) => describeViewer(registrationFor(type)));
    for (const [viewer, types] of byViewer) lines.push(`${viewer} opens ${listTypes(types)}`);
    lines.push(`  ${doors}`);
  }
  return lines.join("\n");
}

function replacementNotes({ handlers, replaced }: Choices): string[] {
  const describe = (type: string) => {
    const { id, why } = replaced.get(type)!;
    const { program } = handlers.get(type)!.registration;
    return `${id} cannot run in the sandbox, as ${why}; ${program} replaces it`;
  };

  const types = [...replaced.keys()].filter((type) => handlers.has(type));
  return [...Map.groupBy(types, describe)].map(([text, each]) => `${text} for ${listTypes(each)}`);
}

function unknownViewerNotes(handlers: readonly Handler[]): string[] {
  return handlers.filter(({ isKnown }) => !isKnown).map(({ registration: { program } }) =>
    `firedoor does not know ${program}, which gets the generic profile; try it on a file`
  );
}

function leftOutNotes({ handlers, skipped, spared }: Choices): string[] {
  const notes: string[] = [];
  if (skipped.length > 0) notes.push(`left out, for want of a viewer: ${skipped.join(" ")}`);
  if (spared.length > 0) {
    notes.push("text files and web pages stay with your editor and browser, unless you name them");
  }
  if (handlers.get("text/plain")?.registration.doors.write === false) {
    notes.push("a text file that you double-click can no longer be saved in place; see --write");
  }
  return notes;
}

/** The kinds of the registered types that a program outside the sandbox still gets. */
function subtypeNotes({ handlers }: Choices, desktop: Desktop): string[] {
  const { database } = desktop;
  const pick = openerModel(desktop);
  const opensOutside = (type: string) =>
    OPENERS.some((opener) => {
      const entry = pick(opener, database.spellings(type)[0])?.entry;
      return entry && !isSandboxed(entry);
    });

  const kinds = new Set([...handlers.keys()].flatMap(database.descendants));
  const outside = [...kinds].filter((type) => !handlers.has(type) && opensOutside(type));
  if (outside.length === 0) return [];
  return [`these subtypes are not covered, and open outside the sandbox: ${listTypes(outside)}`];
}

function dialogNotes(handlers: readonly Handler[]): string[] {
  const asks = handlers.some(({ registration }) => registration.doors.rules.some(({ ask }) => ask));
  if (!asks || DIALOG_PROGRAMS.some((name) => findProgram(name))) return [];
  return [`the doors with "ask" stay shut until zenity or kdialog is installed`];
}

function xdgOpenNotes(handlers: readonly Handler[], { pending, places }: Desktop): string[] {
  const entries = handlers.flatMap(({ id }) => readEntry(id, pending, places) ?? []);
  return entries.flatMap((entry) => xdgOpenTrouble(entry) ?? []).map((trouble) =>
    `outside GNOME and KDE, xdg-open may not reach the sandbox: it trips over ${trouble}`
  );
}

/** What the user has to know of a registration that is planned on `desktop`. */
export function notesOn(choices: Choices, desktop: Desktop): string[] {
  const handlers = [...new Set(choices.handlers.values())];
  const notes = [
    ...replacementNotes(choices),
    ...unknownViewerNotes(handlers),
    ...leftOutNotes(choices),
    ...subtypeNotes(choices, desktop),
    ...dialogNotes(handlers),
    ...xdgOpenNotes(handlers, desktop),
  ];
  return [...new Set(notes)].map(printable);
}
