// From a file's name to a path that a viewer can be given. The name is checked in two places:
//
// 1. `resolveOperand` (shared/cli/file_operand.ts) refuses what is no readable, regular file, and
//    gives the real path.
// 2. `findGrant` (firejail/grants.ts) says whether firejail can be told that path, and can show it
//    where it lies. If not, the file is staged: see shared/staging/stage.ts.

import { basename, dirname } from "@std/path/posix";
import { quote } from "../failure.ts";
import type { Grant } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { copyInSteps } from "../linux/copy.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { hardLink, rename } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";
import { sleep } from "../linux/timer.ts";
import { resolveOperand, type Source, STDIN } from "../shared/cli/file_operand.ts";
import { progress } from "../shared/cli/output.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";
import { sniffTypes } from "../shared/mime_database/sniff.ts";
import { MEMORY_LIMIT, type Stage, stageRoots, type Tell } from "../shared/staging/stage.ts";
import type { HandedFile } from "./plan.ts";
import type { OpenRequest } from "./request.ts";
import { WriteBack } from "./write_back.ts";

/** A file that is ready for a viewer. */
export interface ShownFile extends HandedFile {
  /** As the user named it. */
  given: string;
  /** The real path of what the user named, or `STDIN`. */
  source: string;
  /** What has to be closed below an opened folder. */
  hidden?: string[];
  /** How and why it is staged, if it is. */
  note?: string;
  writeBack?: WriteBack;
}

/** What showing a file takes. */
export interface ShowOptions {
  host: Host;
  stage: Stage;
  findGrant: (path: string) => Grant;
  database: MimeDatabase;
  tell: Tell;
  write: boolean;
  /** Whether the start of a file will do, as it does for telling its type. */
  dryRun: boolean;
}

/** How long a copy goes on before the handler of a Ctrl-C gets a turn. */
const COPY_TURN_MS = 50;

/** The files that a request names. Throws at the first that cannot be opened. */
export function resolveOperands({ operands, write }: OpenRequest): Source[] {
  const sources = operands.map((operand) => resolveOperand(operand, { write, takesFolder: true }));

  const seen = new Set<string>();
  return sources.filter(({ path }) => {
    // Two copies of one file would undo each other's edits, and a stream can be read only once.
    const mayRepeat = !write && path !== STDIN;
    const isNew = !seen.has(path);
    seen.add(path);
    return mayRepeat || isNew;
  });
}

/** Makes a file ready for a viewer: where it lies, else as a hard link, else as a copy. */
export async function showFile(source: Source, options: ShowOptions): Promise<ShownFile> {
  if (source.path === STDIN) return await showStdin(options);

  const grant = options.findGrant(source.path);
  if (options.write) return await showCopy(source, "it is opened for writing", options);
  if ("refusal" in grant) return await stageFile(source, grant.refusal, options);

  return { given: source.given, source: source.path, path: source.path };
}

/** Gives a file a staged folder of its own, read-only. `why` is for `--dry-run`. */
export async function stageFile(
  source: Source,
  why: string,
  options: ShowOptions,
): Promise<ShownFile> {
  return showLink(source, why, options) ?? await showCopy(source, why, options);
}

/** Undefined if the file cannot be linked into any stage. */
function showLink(
  { given, path }: Source,
  why: string,
  { host, stage }: ShowOptions,
): ShownFile | undefined {
  const folder = stage.tryFolder(rootsOn(stat(path)!.device, host));
  if (!folder) return undefined;

  const link = `${folder}/${basename(path)}`;
  if (!tryLink(path, link)) return undefined;
  return { given, source: path, path: link, folder, note: `linked, as ${why}` };
}

/** Makes a hard link, and tells whether that was possible. */
export function tryLink(existing: string, path: string): boolean {
  return attempt(() => {
    hardLink(existing, path);
    return true;
  }) ?? false;
}

/** The roots of the stage into which a file on that device may be linked. */
export function rootsOn(device: bigint, host: Host): string[] {
  return stageRoots(host, "disk").filter((root) => deviceOf(root) === device);
}

/** The device that a folder is on, or would be on if it were made. */
function deviceOf(folder: string): bigint {
  return attempt(() => stat(folder))?.device ?? deviceOf(dirname(folder));
}

async function showCopy(
  { given, path }: Source,
  why: string,
  options: ShowOptions,
): Promise<ShownFile> {
  const { stage, write, tell } = options;
  using original = open(path, O.NONBLOCK);
  const { size, revision } = original.stat();

  // Edits go to the disk, where they outlast a power cut.
  const folder = stage.folder(write || size > MEMORY_LIMIT ? "disk" : "memory");
  const copy = `${folder}/${basename(path)}`;
  await copyWithProgress(original, copy, options);

  const shown = { given, source: path, path: copy, folder, note: `copied, as ${why}` };
  if (!write) return shown;

  return { ...shown, writable: true, writeBack: new WriteBack(path, revision, copy, tell) };
}

/** Copies to a new, private file. */
export async function copyWithProgress(
  source: Descriptor,
  path: string,
  { dryRun }: ShowOptions,
): Promise<void> {
  using target = createPrivate(path);
  using line = progress();
  const { size } = source.stat();

  let turnEnds: number = performance.now() + COPY_TURN_MS;
  for (const done of copyInSteps(source, target)) {
    if (dryRun) return;

    const percent = Math.floor(100 * done / Math.max(size, done));
    line.show(`copying ${quote(basename(path))}: ${percent}%`);

    if (performance.now() >= turnEnds) {
      await sleep(0);
      turnEnds = performance.now() + COPY_TURN_MS;
    }
  }
}

async function showStdin({ stage, host, database }: ShowOptions): Promise<ShownFile> {
  using cleanup = new DisposableStack();
  using line = progress();
  const createIn = (folder: string) => cleanup.use(createPrivate(`${folder}/stdin`));

  // What has come is held back until its size has decided where the file goes.
  const held: Uint8Array<ArrayBuffer>[] = [];
  let file: Descriptor | undefined;
  let size: number = 0;
  for await (const chunk of Deno.stdin.readable.values({ preventCancel: true })) {
    held.push(chunk);
    size += chunk.length;
    if (size > MEMORY_LIMIT) {
      file ??= createIn(stage.folder("disk"));
      for (const bytes of held.splice(0)) file.write(bytes);
    }
    line.show(`reading standard input: ${size >> 20} MiB`);
  }
  file ??= createIn(stage.folder("memory"));
  for (const bytes of held) file.write(bytes);

  // Some viewers go by the extension alone.
  const path = file.name + extensionByContent(file.name, host, database);
  rename(file.name, path);
  const note = "copied, as it is a stream";
  return { given: STDIN, source: STDIN, path, folder: dirname(path), note };
}

function extensionByContent(path: string, host: Host, database: MimeDatabase): string {
  const type = sniffTypes([{ path }], host)?.[0];
  return type && type !== "application/octet-stream" ? database.extensionOf(type) : "";
}

/** Makes a new file that only the user can read. */
export function createPrivate(path: string): Descriptor {
  return open(path, O.WRONLY | O.CREAT | O.EXCL, 0o600);
}
