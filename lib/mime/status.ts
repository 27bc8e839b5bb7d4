import { basename } from "@std/path/posix";
import { paint } from "../shared/cli/output.ts";
import { printable } from "../failure.ts";
import { lstat } from "../linux/stat.ts";
import { resolveOperand } from "../shared/cli/file_operand.ts";
import { sniffTypes } from "../shared/mime_database/sniff.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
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

/** A row of `status --json`. The handler is xdg-open's, and `sandboxed` holds for all the openers. */
export interface TypeStatus extends Handling {
  file: string | null;
  type: string;
  openers: Record<Opener, Handling>;
}

/** Why xdg-open cannot start an entry that it picks. It then tries mailcap, which knows no sandbox. */
export function xdgOpenTrouble({ entry }: Pick<Choice, "entry">): string | undefined {
  if (entry && /\s/.test(entry.path)) return "a space in the folder of the desktop entry";
  if (entry?.keys.get("Exec")?.includes('"')) return "a command that needs quotes";
}

function typeOfFile(operand: string, { host, database }: Desktop): string {
  const { path } = resolveOperand(operand);
  const [named] = [path, operand].flatMap((name) => database.typesOfName(basename(name)));
  return database.canonical(
    named ?? sniffTypes([{ path }], host)?.[0] ?? "application/octet-stream",
  );
}

/** The status of each type or file; with none, of every type that is registered here. */
export function status(operands: readonly string[], desktop: Desktop): TypeStatus[] {
  const { pending, places, database } = desktop;
  const pick = openerModel(pending, places, database);
  const registered = () =>
    editedLists(places).flatMap((list) => registeredTypes(pending.lines(list)));
  const asked = operands.length === 0
    ? [...new Set(registered().map(database.canonical))].sort().map((type) => ({
      type,
      file: null,
    }))
    : operands.flatMap((word): { type: string; file: string | null }[] => {
      if (/^x-scheme-handler\/[\w.+-]+$|^inode\/directory$/.test(word)) {
        return [{ type: word, file: null }];
      }
      const isType = !lstat(word) && /^(?:\*?\.[^/]+|[a-z-]+\/[^/]+)$/i.test(word);
      return isType
        ? expandType(word, database).map((type) => ({ type, file: null }))
        : [{ type: typeOfFile(word, desktop), file: word }];
    });
  return asked.map(({ type: canonical, file }) => {
    const [type] = database.spellings(canonical);
    const openers = Object.fromEntries(OPENERS.map((opener) => {
      const choice = pick(opener, type);
      const sandboxed = choice?.entry !== undefined && isSandboxed(choice.entry) &&
        !(opener === "xdg-open" && /\s/.test(choice.entry.path));
      return [opener, { handler: choice?.id ?? null, decidedBy: choice?.file ?? null, sandboxed }];
    })) as Record<Opener, Handling>;
    const main = openers["xdg-open"].handler ? openers["xdg-open"] : openers.gio;
    return {
      file,
      type,
      ...main,
      sandboxed: Object.values(openers).every(({ sandboxed }) => sandboxed),
      openers,
    };
  });
}

/** The rows as text, with a further line for each opener that differs. */
export function formatStatus(rows: readonly TypeStatus[]): string {
  const describe = ({ handler, decidedBy, sandboxed }: Handling) =>
    !handler
      ? "no handler"
      : `${printable(handler)}, ${
        sandboxed ? paint("green", "sandboxed") : paint("red", "not sandboxed")
      }, by ${printable(decidedBy!)}`;
  return rows.flatMap((row) => [
    `${row.file === null ? "" : `${printable(row.file)}: `}${row.type}: ${describe(row)}`,
    ...OPENERS
      .filter((opener) =>
        row.openers[opener].handler !== row.handler ||
        row.openers[opener].sandboxed !== row.sandboxed
      )
      .map((opener) => `  ${opener}: ${describe(row.openers[opener])}`),
  ]).join("\n");
}
