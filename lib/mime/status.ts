import { basename } from "@std/path/posix";
import { paint } from "../shared/cli/output.ts";
import { printable } from "../failure.ts";
import { lstat } from "../linux/stat.ts";
import { resolveOperand } from "../shared/cli/file_operand.ts";
import { sniffTypes } from "../shared/mime_database/sniff.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import type { Entry } from "../shared/desktop/entry.ts";
import { isSandboxed } from "../shared/desktop/entry_command.ts";
import { registeredTypes } from "../shared/desktop/list_edit.ts";
import { type Choice, type Opener, openerModel, OPENERS } from "../shared/desktop/openers.ts";
import { editedLists } from "./register.ts";
import { expandType } from "./expand_type.ts";

/** Who opens a type. */
export interface Handling {
  /** The id of the desktop entry. */
  handler: string | null;
  /** The file that makes it win. */
  decidedBy: string | null;
  sandboxed: boolean;
}

/** A row of `status --json`. The handler is xdg-open's; `sandboxed` holds for all openers. */
export interface TypeStatus extends Handling {
  file: string | null;
  type: string;
  openers: Record<Opener, Handling>;
}

/** A type to report on, and the file that has it. */
type Subject = Pick<TypeStatus, "file" | "type">;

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

function typeOfFile(operand: string, { host, database }: Desktop): string {
  const { path } = resolveOperand(operand);
  const [byName] = [path, operand].flatMap((name) => database.typesOfName(basename(name)));
  const type = byName ?? sniffTypes([{ path }], host)?.[0] ?? "application/octet-stream";
  return database.canonical(type);
}

function registeredSubjects({ pending, places, database }: Desktop): Subject[] {
  const types = editedLists(places).flatMap((list) => registeredTypes(pending.lines(list)));
  return [...new Set(types.map(database.canonical))].sort().map((type) => ({ type, file: null }));
}

function subjectsOf(operand: string, desktop: Desktop): Subject[] {
  if (LINK_OR_FOLDER_TYPE.test(operand)) return [{ type: operand, file: null }];

  const isType = !lstat(operand) && EXTENSION_OR_TYPE.test(operand);
  if (isType) return expandType(operand, desktop.database).map((type) => ({ type, file: null }));
  return [{ type: typeOfFile(operand, desktop), file: operand }];
}

function handlingOf(opener: Opener, choice: Choice | undefined): Handling {
  if (!choice) return { handler: null, decidedBy: null, sandboxed: false };

  const { id, file, entry } = choice;
  const isStarted = entry !== undefined && !(opener === "xdg-open" && hasSpaceInPath(entry));
  return { handler: id, decidedBy: file, sandboxed: isStarted && isSandboxed(entry) };
}

/** The status of each type or file; with none, of every type that is registered here. */
export function status(operands: readonly string[], desktop: Desktop): TypeStatus[] {
  const pick = openerModel(desktop);
  const subjects = operands.length === 0
    ? registeredSubjects(desktop)
    : operands.flatMap((operand) => subjectsOf(operand, desktop));

  return subjects.map((subject) => {
    const [type] = desktop.database.spellings(subject.type);
    const openers = Object.fromEntries(
      OPENERS.map((opener) => [opener, handlingOf(opener, pick(opener, type))]),
    ) as Record<Opener, Handling>;

    const main = openers["xdg-open"].handler ? openers["xdg-open"] : openers.gio;
    const sandboxed = Object.values(openers).every((handling) => handling.sandboxed);
    return { file: subject.file, type, ...main, sandboxed, openers };
  });
}

function describeHandling({ handler, decidedBy, sandboxed }: Handling): string {
  if (!handler) return "no handler";
  const verdict = sandboxed ? paint("green", "sandboxed") : paint("red", "not sandboxed");
  return `${printable(handler)}, ${verdict}, by ${printable(decidedBy!)}`;
}

function formatRow(row: TypeStatus): string[] {
  const file = row.file === null ? "" : `${printable(row.file)}: `;
  const differs = (opener: Opener) =>
    row.openers[opener].handler !== row.handler || row.openers[opener].sandboxed !== row.sandboxed;

  return [
    `${file}${row.type}: ${describeHandling(row)}`,
    ...OPENERS.filter(differs).map((opener) =>
      `  ${opener}: ${describeHandling(row.openers[opener])}`
    ),
  ];
}

/** The rows as text, with a further line for each opener that differs. */
export function formatStatus(rows: readonly TypeStatus[]): string {
  return rows.flatMap(formatRow).join("\n");
}
