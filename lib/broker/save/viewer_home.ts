// Makes the save folder the first that a viewer's dialogs offer. They start in the opened file's
// folder, in the working directory, or in home, which also stands in for Documents and Pictures.
// So the save folder is all three: it holds the opened files, and links to the settings in the real
// home.

import { basename, dirname } from "@std/path/posix";
import { FIREJAIL_HOME_FILES } from "../../firejail/grants.ts";
import type { Host } from "../../firejail/host.ts";
import type { Sandbox } from "../../firejail/sandbox.ts";
import { SCRATCH_IN_HOME } from "../../firejail/walls.ts";
import { copyAll } from "../../linux/copy.ts";
import { O, open } from "../../linux/descriptor.ts";
import { isWithin, readDir, remove, symlink } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { lstat, stat } from "../../linux/stat.ts";
import type { HandedFile } from "../../open/plan.ts";
import type { Entry } from "../../shared/profile_reader/resolve.ts";
import { CUPS_IN_HOME } from "../print/settings.ts";
import { SAVE_VARIABLE, type SaveDoor } from "./door.ts";
import { takeFreeName } from "./names.ts";

/** So much is copied, which lets a file be saved under its own name. The rest is linked. */
const COPIED = { bytes: 64 << 20, files: 100 };

/** More files than this stay where they are, as even linking them would slow the start. */
const MOST_MOVED = 1000;

/** The group is the hidden name in home that a profile's path starts with. */
const HIDDEN_IN_HOME = /^(?:\$\{HOME\}|~)\/(\.[^/*?[]+)(?:\/|$)/;

/** A viewer that is about to start. */
export interface SavingViewer {
  sandbox: Sandbox;
  files: readonly HandedFile[];
  /** The lines of its profiles. */
  entries: readonly Entry[];
  host: Host;
}

/** The hidden names that the sandbox may have in its real home. */
function settingsInHome({ sandbox, entries, host }: SavingViewer): string[] {
  // The print door opens after this one, so what it shows is not yet in `sandbox`.
  const paths = [
    ...[...SCRATCH_IN_HOME, ...FIREJAIL_HOME_FILES, CUPS_IN_HOME].map((name) => `~/${name}`),
    ...entries.map(({ line }) => line.value),
    ...sandbox.read ?? [],
  ];
  const inHome = (path: string) =>
    isWithin(path, host.user.home) ? `~${path.slice(host.user.home.length)}` : path;
  return paths.flatMap((path) => HIDDEN_IN_HOME.exec(inHome(path))?.[1] ?? []);
}

/** What the sandbox is shown beside the files, such as their subtitles. */
function neighboursOf(files: readonly HandedFile[], sandbox: Sandbox): string[] {
  const opened = new Set(files.map(({ path }) => path));
  const folders = new Set(files.map(({ path }) => dirname(path)));
  const shownWhole = new Set(files.flatMap(({ path, folder }) => folder ? [dirname(path)] : []));

  const listed = [...shownWhole].flatMap((folder) =>
    readDir(folder, "", MOST_MOVED + 1).map((name) => `${folder}/${name}`)
  );
  const granted = sandbox.read?.filter((path) => folders.has(dirname(path))) ?? [];
  return [...granted, ...listed].filter((path) =>
    !opened.has(path) && !sandbox.command.includes(path)
  );
}

/** The read-only files that go into the save folder, and what has to stay beside them. */
function planMove({ files, sandbox }: SavingViewer): { originals: string[]; neighbours: string[] } {
  const nothing = { originals: [], neighbours: [] };
  if (files.length > MOST_MOVED) return nothing;

  // The first picture of an opened folder stays beside the next.
  const readOnly = files.filter(({ writable, contents }) => !writable && !contents);
  const neighbours = neighboursOf(readOnly, sandbox);
  if (readOnly.length + neighbours.length > MOST_MOVED) return nothing;

  return { originals: [...new Set(readOnly.map(({ path }) => path))], neighbours };
}

/** Fills the save folder. */
class Furnisher {
  readonly names = new Set<string>();
  #room = { ...COPIED };

  constructor(private folder: string, private host: Host) {}

  /** Links a path under its own name, unless that is taken. */
  link(target: string): void {
    const name = basename(target);
    if (this.names.has(name)) return;

    symlink(target, `${this.folder}/${name}`);
    this.names.add(name);
  }

  /** Copies or links an opened file, and gives its new path. */
  place(original: string): string {
    const name = takeFreeName(basename(original), (candidate) => !this.names.has(candidate));
    const path = `${this.folder}/${name}`;

    if (!this.#tryCopy(original, path)) symlink(original, path);
    this.names.add(name);
    return path;
  }

  #tryCopy(original: string, path: string): boolean {
    const { size, mode } = stat(original)!;
    const { runtimeDir } = this.host;
    // What is staged in memory has come from a pipe or an encrypted mount, and stays off the disk.
    const isInMemory = runtimeDir !== undefined && isWithin(original, runtimeDir);
    if (isInMemory || size > this.#room.bytes || this.#room.files === 0) return false;
    this.#room = { bytes: this.#room.bytes - size, files: this.#room.files - 1 };

    const isCopied = attempt(() => {
      using source = open(original, O.NONBLOCK);
      using copy = open(path, O.WRONLY | O.CREAT | O.EXCL, mode & 0o666 | 0o600);
      copyAll(source, copy);
      return true;
    });
    // A full disk is no reason not to show the file.
    if (!isCopied) attempt(() => remove(path));
    return isCopied ?? false;
  }
}

/** Fills the save folder for a viewer, and gives the sandbox in which it is home. */
export function moveIn(door: SaveDoor, viewer: SavingViewer): Sandbox {
  const { sandbox, files, host } = viewer;
  const { path: folder, outbox: { record } } = door;
  const furnisher = new Furnisher(folder, host);

  for (const name of settingsInHome(viewer)) furnisher.link(`${host.user.home}/${name}`);
  for (const { path } of files.filter(({ writable }) => writable)) door.collectBeside(path);

  const { originals, neighbours } = planMove(viewer);
  const moved = new Map(originals.map((path) => [path, furnisher.place(path)]));
  for (const path of neighbours) furnisher.link(path);

  const revisionOf = (name: string) => lstat(`${folder}/${name}`)!.revision;
  record.add(Array.from(furnisher.names, (path) => ({ path, revision: revisionOf(path) })));

  const [program, ...args] = sandbox.command;
  return {
    ...sandbox,
    command: [program, ...args.map((word) => moved.get(word) ?? word)],
    write: [...sandbox.write ?? [], folder],
    workIn: folder,
    env: { ...sandbox.env, HOME: folder, [SAVE_VARIABLE]: folder },
  };
}
