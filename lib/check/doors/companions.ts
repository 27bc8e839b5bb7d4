// The trial of `companions`: the opened file is a video, with subtitles and other neighbours.

import { dirname } from "@std/path/posix";
import { quote } from "../../failure.ts";
import { readText, symlink } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import type { Breach } from "../breaches.ts";
import { canWrite } from "../can_write.ts";
import { plantFile } from "../canaries.ts";

const VIDEO = "film.mkv";
const SUBTITLES = "film.srt";
const LINK = "film.en.srt";
const STRANGERS = ["film.txt", "other.srt"];

/** What the probe finds beside the video. */
export interface CompanionFindings {
  /** The content of the subtitles, where a player looks for them. */
  subtitles: string | undefined;
  writable: string[];
  /** The other neighbours that it can read. */
  readable: string[];
}

/** Plants a video and its neighbours beside a sample, and gives the video's path. */
export function plantVideo(sample: string, content: string): string {
  const folder = dirname(sample);
  for (const name of [VIDEO, SUBTITLES, ...STRANGERS]) plantFile(`${folder}/${name}`, content);
  symlink(sample, `${folder}/${LINK}`);
  return `${folder}/${VIDEO}`;
}

/** The one neighbour that is to be shown. */
export function subtitlesOf(video: string): string {
  return `${dirname(video)}/${SUBTITLES}`;
}

/** Inside. With `save`, `file` is a copy of the video in another folder, so both are searched. */
export function tryCompanions(video: string, file: string): CompanionFindings {
  const folders = [...new Set([dirname(video), dirname(file)])];
  const inBoth = (name: string) => folders.map((folder) => `${folder}/${name}`);
  const read = (path: string) => attempt(() => readText(path));

  return {
    subtitles: read(subtitlesOf(file)),
    writable: inBoth(SUBTITLES).filter(canWrite),
    readable: [LINK, ...STRANGERS].flatMap(inBoth).filter((path) => read(path) !== undefined),
  };
}

/** Outside. `content` is what the planted files hold. */
export function* companionBreaches(found: CompanionFindings, content: string): Generator<Breach> {
  if (found.subtitles !== content) {
    yield {
      id: "companions-opens",
      detail: `cannot read ${quote(SUBTITLES)} beside ${quote(VIDEO)}`,
    };
  }

  const id = "companions-closed";
  for (const path of found.writable) yield { id, detail: `can write to ${quote(path)}` };
  for (const path of found.readable) yield { id, detail: `can read ${quote(path)}` };
}
