// The rule `companions`: a video's subtitles and a saved page's folder come along, read-only. They
// go by their names alone, and a link is never one, since it could lead anywhere.

import { basename, dirname, extname } from "@std/path/posix";
import { may, readDir } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { lstat } from "../linux/stat.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";

const SUBTITLE = /\.(?:srt|ass|ssa|vtt|sub|idx|sup|smi)$/i;
/** A language or a remark at the end of a stem: `.en`, `.pt-BR`, `.forced`. */
const LAST_TAG = /\.[a-z]+(?:[-_][a-z\d]{2,4})?$/i;
const MOST_TAGS = 3;

const VIDEO_TYPE = /^video\/|^application\/(?:mxf|ogg|vnd\.ms-asf|vnd\.rn-realmedia|x-matroska)$/;
const PAGE_TYPE = /^(?:text\/html|application\/xhtml\+xml)$/;

/** Whether a name is that of a file of subtitles. */
export function isSubtitle(name: string): boolean {
  return SUBTITLE.test(name);
}

function stemOf(name: string): string {
  return name.slice(0, name.length - extname(name).length);
}

/**
 * The subtitles among a folder's names, by the stem of their video. Each belongs to the video with
 * the longest name that fits, so `Alien.mkv` does not get those of `Alien.Resurrection.mkv`.
 */
export function subtitlesByStem(
  names: readonly string[],
  isVideo: (name: string) => boolean,
): Map<string | undefined, string[]> {
  const byStem = Map.groupBy(names.filter((name) => !isSubtitle(name)), stemOf);

  return Map.groupBy(names.filter(isSubtitle), (name) => {
    let stem: string = stemOf(name);
    for (let tags = 0; tags <= MOST_TAGS; tags++) {
      if (byStem.get(stem)?.some(isVideo)) return stem;
      stem = stem.replace(LAST_TAG, "");
    }
    return undefined;
  });
}

/** Returns a function that gives the companions of a real path. It lists each folder once. */
export function companionFinder(database: MimeDatabase): (path: string) => string[] {
  const hasType = (name: string, pattern: RegExp) =>
    database.typesOfName(name).some((type) => pattern.test(type));
  const isVideo = (name: string) => hasType(name, VIDEO_TYPE);
  const listings = new Map<string, ReturnType<typeof subtitlesByStem>>();

  function subtitlesOf(path: string): string[] {
    const folder = dirname(path);
    if (!listings.has(folder)) {
      listings.set(folder, subtitlesByStem(attempt(() => readDir(folder))?.sort() ?? [], isVideo));
    }

    const names = listings.get(folder)!.get(stemOf(basename(path))) ?? [];
    return names.map((name) => path.slice(0, -basename(path).length) + name)
      .filter((subtitle) => lstat(subtitle)?.kind === "file" && may("read", subtitle));
  }

  return (path) => {
    if (isVideo(basename(path))) return subtitlesOf(path);
    if (!hasType(basename(path), PAGE_TYPE)) return [];

    const folder = `${stemOf(path)}_files`;
    const isFolder = attempt(() => lstat(folder))?.kind === "directory";
    return isFolder && may("read", folder) ? [folder] : [];
  };
}
