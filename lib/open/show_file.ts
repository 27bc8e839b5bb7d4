// How a file gets before a viewer: where it lies if firejail can show it there, else as a hard link, else as a copy.

import { basename, dirname } from "@std/path/posix";
import { progress } from "../shared/cli/output.ts";
import { quote } from "../failure.ts";
import type { Grant } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { copyInSteps } from "../linux/copy.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { hardLink, rename } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { stat } from "../linux/stat.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";
import { type Source, STDIN } from "../shared/cli/file_operand.ts";
import type { Handed } from "./plan.ts";
import { sniffTypes } from "../shared/mime_database/sniff.ts";
import { MEMORY_LIMIT, type Stage, stageRoots, type Tell } from "../shared/staging/stage.ts";
import { WriteBack } from "./write_back.ts";

/** A file that is ready for a viewer. */
export interface ShownFile extends Handed {
  /** As the user named it. */
  given: string;
  /** How and why it is staged, if it is. */
  note?: string;
  writeBack?: WriteBack;
}

/** What showing a file takes. */
export interface Showing {
  host: Host;
  stage: Stage;
  findGrant: (path: string) => Grant;
  database: MimeDatabase;
  tell: Tell;
  write: boolean;
  /** Whether the start of a file will do, as it does for telling its type. */
  dryRun: boolean;
}

function create(path: string): Descriptor {
  return open(path, O.WRONLY | O.CREAT | O.EXCL, 0o600);
}

async function copy(source: Descriptor, path: string, dryRun: boolean): Promise<void> {
  using target = create(path);
  using line = progress();
  const { size } = source.stat();
  let due = performance.now() + 50;
  for (const done of copyInSteps(source, target)) {
    if (dryRun) return;
    line.show(
      `copying ${quote(basename(path))}: ${Math.floor(100 * done / Math.max(size, done))}%`,
    );
    if (performance.now() < due) continue;
    // Lets the handler of a Ctrl-C run.
    await new Promise((resolve) => setTimeout(resolve));
    due = performance.now() + 50;
  }
}

async function showInput({ stage, host, database }: Showing): Promise<ShownFile> {
  const held: Uint8Array<ArrayBuffer>[] = [];
  using cleanup = new DisposableStack();
  using line = progress();
  let file: Descriptor | undefined;
  let size = 0;
  for await (const chunk of Deno.stdin.readable.values({ preventCancel: true })) {
    held.push(chunk);
    size += chunk.length;
    if (size > MEMORY_LIMIT) file ??= cleanup.use(create(`${stage.folder("disk")}/stdin`));
    if (file) { for (const bytes of held.splice(0)) file.write(bytes); }
    line.show(`reading standard input: ${size >> 20} MiB`);
  }
  file ??= cleanup.use(create(`${stage.folder("memory")}/stdin`));
  for (const bytes of held) file.write(bytes);
  // Some viewers go by the extension alone.
  const type = sniffTypes([{ path: file.name }], host)?.[0];
  const path = file.name +
    (type && type !== "application/octet-stream" ? database.extensionOf(type) : "");
  rename(file.name, path);
  return { given: STDIN, path, folder: dirname(path), note: "copied, as it is a stream" };
}

function link(path: string, { host, stage }: Showing): string | undefined {
  const { device } = stat(path)!;
  const deviceOf = (folder: string): bigint =>
    attempt(() => stat(folder))?.device ?? deviceOf(dirname(folder));
  const folder = stage.tryFolder(
    stageRoots(host, "disk").filter((root) => deviceOf(root) === device),
  );
  const staged = `${folder}/${basename(path)}`;
  return folder && attempt(() => (hardLink(path, staged), staged));
}

/** Makes a file ready for a viewer. */
export async function showFile({ given, path }: Source, showing: Showing): Promise<ShownFile> {
  if (path === STDIN) return showInput(showing);
  const { stage, write, dryRun } = showing;
  const grant = showing.findGrant(path);
  const why = write ? "it is opened for writing" : "refusal" in grant ? grant.refusal : undefined;
  if (!why) return { given, path };
  const linked = write ? undefined : link(path, showing);
  if (linked) return { given, path: linked, folder: dirname(linked), note: `linked, as ${why}` };

  using source = open(path, O.NONBLOCK);
  const { size, revision } = source.stat();
  // Edits go to the disk, where they outlast a power cut.
  const folder = stage.folder(write || size > MEMORY_LIMIT ? "disk" : "memory");
  const shown = { given, path: `${folder}/${basename(path)}`, folder, note: `copied, as ${why}` };
  await copy(source, shown.path, dryRun);
  if (!write) return shown;
  // A folder of its own lets the viewer save by rename, and shows it no sibling.
  return {
    ...shown,
    writable: true,
    writeBack: new WriteBack(path, revision, shown.path, showing.tell),
  };
}
