// What a program uses when it works: one start without the guilty lines, under the tracer.
//
// The program chooses what it tries, so each use is only a suggestion. A trial has to bear it out,
// and the user is told what it opens.

import { decode } from "../../../linux/bytes.ts";
import { memoryFile, open } from "../../../linux/descriptor.ts";
import { isExecutable } from "../../../linux/find_program.ts";
import { openTracerScript, PERL, SCRIPT_FD, tracerCommand } from "../../../shared/tracer/tracer.ts";
import type { Extra } from "../trials.ts";
import USES from "./uses.pl" with { type: "text" };

/**
 * One thing that the program did. For a path, the kinds are those of `shared/tracer/tracer.pl`.
 * The others are `family` of a socket, `call` to the kernel, and `talk` to or `own` a D-Bus name.
 * `unseen` stands for the calls of a program that lets nobody read its memory.
 */
export interface Use {
  kind: string;
  subject: string;
}

/** A start to watch. */
export interface Watched {
  command: readonly string[];
  /** The system calls to note, with their numbers. */
  calls: ReadonlyMap<string, number>;
  start(extra: Extra): Promise<unknown>;
}

/** Perl comes as an open file, since many profiles hide it. */
const PERL_FD = 7;
const NOTES_FD = 8;

/** The bytes of notes that are read. */
const ROOM = 4 << 20;

/** The tracer makes these calls before it can answer any, so they are taken as used. */
const UNWATCHABLE = ["write", "unshare"];

/** Reads notes: each is a kind, a space and a subject, and ends with a NUL. */
export function parseUses(notes: string): Use[] {
  const whole = new Set(notes.split("\0").slice(0, -1));
  return [...whole].map((note) => {
    const [kind] = note.split(" ", 1);
    return { kind, subject: note.slice(kind.length + 1) };
  });
}

/** The subjects of the uses of one kind. */
export function subjectsOf(kind: string, uses: readonly Use[]): string[] {
  return uses.filter((use) => use.kind === kind).map(({ subject }) => subject);
}

function notingScript(calls: ReadonlyMap<string, number>): string {
  const pairs = [...calls]
    .filter(([name]) => !UNWATCHABLE.includes(name))
    .map(([name, number]) => `${name} => ${number}`);
  return [
    `my %NAMED_CALLS = (${pairs.join(", ")});`,
    `my @OWN_DESCRIPTORS = (${PERL_FD}, ${NOTES_FD}, ${SCRIPT_FD});`,
    USES,
  ].join("\n");
}

/** Starts the program once, and gives its uses in their order. None if it cannot be watched. */
export async function watchUses({ command, calls, start }: Watched): Promise<Use[]> {
  if (!isExecutable(PERL)) return [];

  using perl = open(PERL);
  using script = openTracerScript(notingScript(calls));
  using notes = memoryFile("notes", new Uint8Array());
  await start({
    command: [...tracerCommand(NOTES_FD, `/proc/self/fd/${PERL_FD}`), ...command],
    passed: new Map([[PERL_FD, perl], [NOTES_FD, notes], [SCRIPT_FD, script]]),
  });

  notes.seek(0);
  const noted = parseUses(decode(notes.read(new Uint8Array(ROOM))));
  const assumed = UNWATCHABLE.filter((name) => calls.has(name));
  return [...noted, ...assumed.map((subject) => ({ kind: "call", subject }))];
}
