// The options that a job keeps. The print server hands them to its filters and backends, and some
// make those read files, dial numbers or send mail. So only two kinds pass: the standard ones that
// say how pages look, and those that the printer's own PPD offers in dialogs.

import { decode } from "../../linux/bytes.ts";
import { type Attribute, GROUP, type Message, numberOf, TAG, type Value } from "./ipp.ts";

const STANDARD_OPTIONS: readonly string[] = [
  // Paper and finishing.
  "media media-col pagesize pageregion inputslot mediatype output-bin sides duplex finishings",
  "copies collate multiple-document-handling outputorder page-delivery",
  // Layout.
  "orientation-requested landscape portrait mirror number-up number-up-layout page-border",
  "page-ranges page-set page-label page-top page-bottom page-left page-right",
  "fit-to-page fitplot print-scaling scaling natural-scaling position ppi pdfautorotate",
  "cpi lpi columns wrap prettyprint",
  // Quality.
  "print-quality print-color-mode print-content-optimize print-rendering-intent colormodel",
  "printer-resolution resolution brightness gamma hue saturation",
  // The queue.
  "job-priority job-hold-until job-sheets job-cancel-after job-billing job-account-id",
  "job-accounting-user-id job-password job-password-encryption",
].flatMap((line) => line.split(" "));

/** What an option's values may be: numbers by their size, and else strings. */
const NUMBER_SIZES: Readonly<Record<number, number>> = {
  [TAG.integer]: 4,
  [TAG.enum]: 4,
  [TAG.boolean]: 1,
  [TAG.range]: 8,
  [TAG.resolution]: 9,
};
const STRING_TAGS: readonly number[] = [TAG.octets, TAG.text, TAG.name, TAG.keyword];
const MAX_STRING_BYTES = 255;
const ONE_LINE = /^[^\p{Control}\p{Surrogate}]*$/u;

const OPTION_NAME = /^[\w.-]+$/;
const PPD_OPTION = /^\*(?:JCL)?OpenUI[ \t]+\*([\w.-]+)/gm;
const MEDIA_MEMBER = /^(?:media-[a-z-]{1,40}|[xy]-dimension)$/;
/** `media-col` holds `media-size`, which holds numbers. */
const MAX_DEPTH = 2;

function isPlain({ tag, bytes }: Value): boolean {
  if (!STRING_TAGS.includes(tag)) return NUMBER_SIZES[tag] === bytes.length;
  return bytes.length <= MAX_STRING_BYTES && ONE_LINE.test(decode(bytes));
}

/** Where the description of a paper that starts at `start` ends; undefined if it is none. */
function endOfMedia(values: readonly Value[], start: number, depth: number): number | undefined {
  const isMark = (at: number, tag: number) =>
    values[at]?.tag === tag && values[at].bytes.length === 0;
  if (depth > MAX_DEPTH || !isMark(start, TAG.beginCollection)) return undefined;

  let at: number | undefined = start + 1;
  while (at !== undefined && !isMark(at, TAG.endCollection)) {
    const [name, value]: Value[] = values.slice(at, at + 2);
    const isMember = value && name.tag === TAG.memberName && MEDIA_MEMBER.test(decode(name.bytes));
    if (!isMember) return undefined;
    at = isPlain(value) ? at + 2 : endOfMedia(values, at + 1, depth + 1);
  }
  return at === undefined ? undefined : at + 1;
}

function isWellFormed(option: Attribute): boolean {
  const { name, values } = option;
  if (!OPTION_NAME.test(name)) return false;
  if (name === "media-col") return endOfMedia(values, 0, 1) === values.length;

  // The user is told this number, so it has one spelling.
  if (name.toLowerCase() === "copies") {
    return name === "copies" && values.length === 1 && numberOf(option) !== undefined;
  }
  return values.every(isPlain);
}

/** A request's options, sorted. */
export interface JobOptions {
  kept: Attribute[];
  /** The names of the others. */
  dropped: string[];
}

/** Sorts the options of a request to a printer with that PPD, which may be empty. */
export function sortOptions({ groups }: Message, ppd: string): JobOptions {
  // CUPS ignores the case of a name.
  const ownOptions = Array.from(ppd.matchAll(PPD_OPTION), ([, name]) => name.toLowerCase());
  const known = new Set([...STANDARD_OPTIONS, ...ownOptions]);

  const kept = new Map<string, Attribute>();
  const dropped = new Set<string>();
  for (const { tag, attributes } of groups) {
    for (const option of attributes) {
      const name = option.name.toLowerCase();
      if (known.has(name) && isWellFormed(option)) kept.set(name, option);
      else if (tag !== GROUP.operation) dropped.add(option.name);
    }
  }
  return { kept: [...kept.values()], dropped: [...dropped] };
}
