import { paint } from "../shared/cli/output.ts";
import { printable } from "../failure.ts";
import { lstat } from "../linux/stat.ts";
import { resolveOperand } from "../shared/cli/file_operand.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import type { Entry } from "../shared/desktop/entry.ts";
import { isSandboxed } from "../shared/desktop/entry_command.ts";
import { registeredTypes } from "../shared/desktop/list_edit.ts";
import { type Choice, type Opener, openerModel, OPENERS } from "../shared/desktop/openers.ts";
import { type Detected, detectTypes } from "./detect_types.ts";
import { editedLists } from "./register.ts";
import { expandType } from "./expand_type.ts";

/** Who opens a type. */
export interface Handling {
  /** For a file, the type that the opener detects. */
  type: string;
  /** The id of the desktop entry. */
  handler: string | null;
  /** The file that makes it win. */
  decidedBy: string | null;
  sandboxed: boolean;
}

/** A row of `status --json`. The handler is xdg-open's; `sandboxed` holds for all openers. */
export interface TypeStatus extends Handling {
  file: string | null;
  openers: Record<Opener, Handling>;
}

/** A type or a file to report on. */
interface Subject {
  file: string | null;
  types: Detected;
}

const LINK_OR_FOLDER_TYPE = /^x-scheme-handler\/[\w.+-]+$|^inode\/directory$/;
const EXTENSION_OR_TYPE = /^(?:\*?\.[^/]+|[a-z-]+\/[^/]+)$/i;

function hasSpaceInPath({ path }: Entry): boolean {
  return /\s/.test(path);
}

/** Why xdg-open cannot start an entry. It then tries mailcap, which knows no sandbox. */
export function xdgOpenTrouble(entry: Entry): string | undefined {
  if (hasSpaceInPath(entry)) return "a space in the folder of the desktop entry";
  if (entry.keys.get("Exec")?.includes('"')) return "a command that needs quotes";
}

function typeSubject(type: string): Subject {
  return { file: null, types: { "xdg-open": [type], gio: [type], mimeopen: [type] } };
}

function registeredSubjects({ pending, places, database }: Desktop): Subject[] {
  const types = editedLists(places).flatMap((list) => registeredTypes(pending.lines(list)));
  return [...new Set(types.map(database.canonical))].sort().map(typeSubject);
}

function namesFile(operand: string): boolean {
  if (LINK_OR_FOLDER_TYPE.test(operand)) return false;
  return lstat(operand) !== undefined || !EXTENSION_OR_TYPE.test(operand);
}

function subjectsOf(operands: readonly string[], desktop: Desktop): Subject[] {
  const files = operands.filter(namesFile);
  const detected = detectTypes(files.map((file) => resolveOperand(file)), desktop);

  return operands.flatMap((operand): Subject[] => {
    const index = files.indexOf(operand);
    if (index >= 0) return [{ file: operand, types: detected[index] }];

    if (LINK_OR_FOLDER_TYPE.test(operand)) return [typeSubject(operand)];
    return expandType(operand, desktop.database).map(typeSubject);
  });
}

function handlingOf(opener: Opener, type: string, choice: Choice | undefined): Handling {
  if (!choice) return { type, handler: null, decidedBy: null, sandboxed: false };

  const { id, file, entry } = choice;
  const isStarted = entry !== undefined && !(opener === "xdg-open" && hasSpaceInPath(entry));
  return { type, handler: id, decidedBy: file, sandboxed: isStarted && isSandboxed(entry) };
}

/** The status of each type or file; with none, of every type that is registered here. */
export function status(operands: readonly string[], desktop: Desktop): TypeStatus[] {
  const pick = openerModel(desktop);
  const subjects = operands.length === 0
    ? registeredSubjects(desktop)
    : subjectsOf(operands, desktop);

  /** Of several types that a file may have, one that opens outside counts. */
  const worstHandling = (opener: Opener, types: readonly string[]): Handling => {
    const spellings = types.map((type) => desktop.database.spellings(type)[0]);
    const all = spellings.map((type) => handlingOf(opener, type, pick(opener, type)));
    return all.find(({ sandboxed }) => !sandboxed) ?? all[0];
  };

  return subjects.map(({ file, types }) => {
    const openers = Object.fromEntries(
      OPENERS.map((opener) => [opener, worstHandling(opener, types[opener])]),
    ) as Record<Opener, Handling>;

    const main = openers["xdg-open"].handler ? openers["xdg-open"] : openers.gio;
    const sandboxed = Object.values(openers).every((handling) => handling.sandboxed);
    return { file, ...main, sandboxed, openers };
  });
}

function describeHandling({ handler, decidedBy, sandboxed }: Handling): string {
  if (!handler) return "no handler";
  const verdict = sandboxed ? paint("green", "sandboxed") : paint("red", "not sandboxed");
  return `${printable(handler)}, ${verdict}, by ${printable(decidedBy!)}`;
}

function formatRow(row: TypeStatus): string[] {
  const file = row.file === null ? "" : `${printable(row.file)}: `;
  const lines = [`${file}${row.type}: ${describeHandling(row)}`];

  for (const opener of OPENERS) {
    const own = row.openers[opener];
    if (own.handler === row.handler && own.sandboxed === row.sandboxed) continue;

    const asType = own.type === row.type ? "" : `, as ${own.type}`;
    lines.push(`  ${opener}${asType}: ${describeHandling(own)}`);
  }
  return lines;
}

/** The rows as text, with a further line for each opener that differs. */
export function formatStatus(rows: readonly TypeStatus[]): string {
  return rows.flatMap(formatRow).join("\n");
}
