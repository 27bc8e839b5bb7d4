// The text of a viewer's settings, made from the user's. It works line by line, which serves key
// files, XML as programs write it, and lists of statements.

import type { SettingsFile } from "./viewer_traits.ts";

/** A line, and the header of the key file's section that it opens or lies in. */
interface Line {
  text: string;
  header: string;
}

const HEADER = /^\[.*\]$/;
const KEY_SETTING = /^(\[.*?\]) (([^=]+)=.*)$/s;
const OPENING_TAG = /<[^/?!][^<>]*(?<!\/)>/g;
const CLOSING_TAG = /<\//g;
/** How settings name a file, if not by the home folder's path. */
const NAMES_PLACE = /(?:file|smb|sftp|davs?):\/|\$HOME|[='">]\/(?:mnt|media|run\/media|tmp)\//;

function withHeaders(texts: readonly string[]): Line[] {
  let header: string = "";
  return texts.map((text) => {
    if (HEADER.test(text.trim())) header = text.trim();
    return { text, header };
  });
}

/** Whether `text` is `pattern`, in which a star stands for anything. Case does not count. */
export function matchesPattern(text: string, pattern: string): boolean {
  const subject = text.toLowerCase();
  const [first, ...others] = pattern.toLowerCase().split("*");
  const last = others.pop();
  if (last === undefined) return subject === first;
  if (!subject.startsWith(first)) return false;

  let at: number = first.length;
  for (const piece of others) {
    const found = subject.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return subject.slice(at).endsWith(last);
}

function isWanted({ text, header }: Line, { keep, omit }: SettingsFile, home: string): boolean {
  // A line that names a file is history, or a dialog's folder that the sandbox does not have.
  if (NAMES_PLACE.test(text) || text.includes(home)) return false;

  const subject = `${header} ${text.trim()}`.trim();
  const matches = (pattern: string) => matchesPattern(subject, pattern);
  return (keep.length === 0 || keep.some(matches)) && !omit.some(matches);
}

/** How many more XML elements a line opens than it closes. */
function opens(text: string): number {
  return (text.match(OPENING_TAG)?.length ?? 0) - (text.match(CLOSING_TAG)?.length ?? 0);
}

/** The wanted lines. An element goes with its first line, and a header with its section's last. */
function filterLines(texts: readonly string[], file: SettingsFile, home: string): string[] {
  const isXml = texts[0]?.startsWith("<");
  const kept: string[] = [];
  let lastHeader: string = "";
  let omittedDepth: number = 0;

  for (const line of withHeaders(texts)) {
    const { text, header } = line;
    if (text.trim() === header || text.trim() === "") continue;

    if (omittedDepth > 0 || !isWanted(line, file, home)) {
      if (isXml) omittedDepth = Math.max(0, omittedDepth + opens(text));
      continue;
    }
    if (NAMES_PLACE.test(header) || header.includes(home)) continue;

    if (header !== lastHeader) kept.push(header);
    lastHeader = header;
    kept.push(text);
  }
  return kept;
}

/** Sets a key in its section, an element at the end of the outermost, or else a last line. */
function withSetting(texts: readonly string[], setting: string): string[] {
  const [, header, pair, key] = KEY_SETTING.exec(setting) ?? [];
  if (header === undefined) {
    const end = setting.startsWith("<") ? texts.findLastIndex((text) => text.includes("</")) : -1;
    return texts.toSpliced(end < 0 ? texts.length : end, 0, setting);
  }

  const isOld = (line: Line) => line.header === header && line.text.split("=")[0].trim() === key;
  const others = withHeaders(texts).filter((line) => !isOld(line)).map(({ text }) => text);
  const start = others.indexOf(header);
  return start < 0 ? [...others, header, pair] : others.toSpliced(start + 1, 0, pair);
}

/** The lines that a viewer gets of a file, of which the user has the lines `own`. */
export function settingsLines(file: SettingsFile, own: readonly string[], home: string): string[] {
  const kept = filterLines(own, file, home);
  return file.set.reduce(withSetting, kept.length > 0 ? kept : file.initial);
}

/** What `dconf dump /` has printed of some folders and of those below them. */
export function dconfLines(dump: string, folders: readonly string[]): string[] {
  const isInFolders = ({ header }: Line) =>
    folders.some((folder) => `/${header.slice(1, -1)}/`.startsWith(folder));
  return withHeaders(dump.split("\n")).filter(isInFolders).map(({ text }) => text);
}
