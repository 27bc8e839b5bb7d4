// The type that each opener takes a file for. They weigh its name against its content in different
// ways, so their own detectors are asked: in a sandbox, since the content may be hostile.

import { basename } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { grantFinder, SYSTEM_FOLDERS } from "../firejail/grants.ts";
import { captureLaunch } from "../firejail/launch.ts";
import { findObstacles } from "../firejail/obstacles.ts";
import { planLaunch } from "../firejail/plan.ts";
import { O, open } from "../linux/descriptor.ts";
import { isWithin, makeDir, realPath } from "../linux/files.ts";
import { findProgram } from "../linux/find_program.ts";
import { stat } from "../linux/stat.ts";
import type { Source } from "../shared/cli/file_operand.ts";
import type { Desktop } from "../shared/desktop/desktop.ts";
import type { Opener } from "../shared/desktop/openers.ts";
import { sniffTypes } from "../shared/mime_database/sniff.ts";
import { Stage } from "../shared/staging/stage.ts";

/** For each opener, the types that it may take a file for: one, unless only the name could tell. */
export type Detected = Record<Opener, string[]>;

/** A program that prints the type of each file that it is given. */
interface Detector {
  command: string[];
  answer: RegExp;
  /** The name that it sees, which differs for a link. */
  nameOf(source: Source): string;
}

const GIO: Detector = {
  command: ["gio", "info", "--attributes=standard::content-type"],
  answer: /(?<=^ {2}standard::content-type: )[\w.+-]+\/[\w.+-]+$/gm,
  nameOf: ({ given }) => basename(given),
};

const MIMETYPE: Detector = {
  command: ["mimetype", "--brief"],
  answer: /^[\w.+-]+\/[\w.+-]+$/gm,
  nameOf: ({ path }) => basename(path),
};

/** On these desktops xdg-open hands a file to the desktop's own opener. */
const HAS_OWN_OPENER = /^(?:gnome|kde|xfce|mate|(?:x-)?cinnamon)/;

/** More than any rule of the database reads. */
const HEAD_BYTES = 128 << 10;

const isInSystem = (path: string) => SYSTEM_FOLDERS.some((folder) => isWithin(path, folder));

/** Copies the start of each file below `folder`, where firejail need not be told its name. */
function copyHeads(
  sources: readonly Source[],
  folder: string,
  nameOf: Detector["nameOf"],
): string[] {
  return sources.map((source, index) => {
    const path = `${folder}/${index}/${nameOf(source)}`;
    makeDir(`${folder}/${index}`);

    using original = open(source.path, O.NONBLOCK);
    using copy = open(path, O.WRONLY | O.CREAT | O.EXCL, 0o600);
    copy.write(original.read(new Uint8Array(HEAD_BYTES)));
    return path;
  });
}

/** What a sandbox needs in order to read the user's MIME database too. */
function databaseAccess(
  { host, places }: Desktop,
): { read: string[]; env: Record<string, string> } {
  const findGrant = grantFinder(host);
  const dataDirs = places.dataDirs.filter((dir) => stat(`${dir}/mime`)).map((dir) => realPath(dir));
  const read = dataDirs.map((dir) => `${dir}/mime`)
    .filter((path) => !isInSystem(path) && !("refusal" in findGrant(path)));
  return { read, env: { XDG_DATA_DIRS: dataDirs.join(":"), GIO_USE_VFS: "local" } };
}

/** A detector's answers; undefined if it is not installed. */
function ask(
  { command: [name, ...args], answer, nameOf }: Detector,
  sources: readonly Source[],
  { desktop, stage }: { desktop: Desktop; stage: Stage },
): string[] | undefined {
  const program = findProgram(name, isInSystem);
  if (!program) return undefined;

  const folder = stage.folder("memory");
  const command = [program, ...args, ...copyHeads(sources, folder, nameOf)];
  const { read, env } = databaseAccess(desktop);
  const launch = planLaunch({ command, read: [...read, folder], env }, desktop.host);
  const { status, output } = captureLaunch(launch);

  const types = output.match(answer) ?? [];
  if (status === 0 && types.length === sources.length) return types;
  const said = quote(output.slice(0, 200));
  throw new Failure(`cannot tell the type of ${quote(sources[0].given)}: ${name} said ${said}`);
}

/** The answers of `file`, which xdg-open uses where there is no `mimetype`. */
function askFile(
  sources: readonly Source[],
  { host }: Desktop,
  stage: Stage,
): string[] | undefined {
  const folder = stage.folder("memory");
  const paths = copyHeads(sources, folder, MIMETYPE.nameOf);
  return sniffTypes(paths.map((path) => ({ path, folder })), host);
}

/** The types of each file. Where a detector is missing, the file's name stands in for it. */
export function detectTypes(sources: readonly Source[], desktop: Desktop): Detected[] {
  const { host, places, database } = desktop;
  const canAsk = sources.length > 0 && findObstacles(host).length === 0;

  using stage = new Stage(host, () => {});
  const byGio = canAsk ? ask(GIO, sources, { desktop, stage }) : undefined;
  const byMimetype = canAsk ? ask(MIMETYPE, sources, { desktop, stage }) : undefined;
  const byFile = canAsk && !byMimetype ? askFile(sources, desktop, stage) : undefined;
  const hasOwnOpener = places.desktops.some((name) => HAS_OWN_OPENER.test(name));

  return sources.map(({ given, path }, index) => {
    const byName = [given, path].flatMap((name) => database.typesOfName(basename(name)));
    const byContent = (byMimetype ?? byFile)?.[index] ?? "application/octet-stream";
    const guessed = byName.length > 0 ? byName : [byContent];
    const typesBy = (answers: string[] | undefined) =>
      (answers ? [answers[index]] : guessed).map(database.canonical);

    return {
      "xdg-open": typesBy(hasOwnOpener ? byGio : byMimetype ?? byFile),
      gio: typesBy(byGio),
      mimeopen: typesBy(byMimetype),
    };
  });
}
