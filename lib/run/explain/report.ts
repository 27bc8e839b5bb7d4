// What `firedoor-run` says of a run's findings. Each path is written as a shell reads it.

import { followLinks } from "../../linux/files.ts";
import { actAs } from "../../linux/identity.ts";
import { attempt } from "../../linux/libc.ts";
import { stat } from "../../linux/stat.ts";
import type { Blocked, Findings } from "./blocked.ts";
import { adviseOnFiles } from "./file_advice.ts";
import { isShown, meantFolder, pathWords, typed, type View } from "./view.ts";

/** How many names the line about discarded output has. */
const MOST_SHOWN = 5;

const TRIES = { read: "reading", write: "writing", work: "working in", connect: "connecting to" };

/** The line that names what was thrown away, if anything was. */
export function describeDiscarded({ discarded }: Findings): string[] {
  if (discarded.length === 0) return [];

  const names = discarded.slice(0, MOST_SHOWN).map(typed).join(", ");
  const more = discarded.length > MOST_SHOWN ? " and more" : "";
  const isRelative = !discarded[0].startsWith("/");
  const fix = isRelative ? "--write DIR --cwd DIR" : "--write";
  return [`thrown away with the sandbox: ${names}${more}; ${fix} keeps output`];
}

function describeRemark({ access, target, options, remark }: Blocked): string {
  const heading = options.length === 0 ? "blocked, and not suggested" : "blocked";
  return `${heading}: ${TRIES[access]} ${typed(target)}: ${remark}`;
}

function optionsOf(blocked: readonly Blocked[]): string {
  const each = blocked.map(({ options }) => options.map(typed).join(" "));
  return [...new Set(each)].filter(Boolean).join(" ");
}

/** The lines of `--explain`. The last has all the options, to be pasted. */
export function describeBlocked({ blocked = [], blockedTruncated }: Findings): string[] {
  const lines = blocked.filter(({ remark }) => remark).map(describeRemark);
  if (blockedTruncated) lines.push("more may have been blocked than is listed");

  const options = optionsOf(blocked);
  if (options) lines.push(`to allow what was blocked, add: ${options}`);
  return lines.length > 0 ? lines : ["no file or host was blocked"];
}

function hintForWord(word: string, view: View): string | undefined {
  const isRelative = !word.startsWith("/");
  const path = isRelative ? `${meantFolder(view.policy)}/${word}` : word;
  if (!stat(path)) return undefined;

  if (isRelative && view.workDir) {
    const fix = "give its absolute path, or grant its folder and add --cwd";
    return `${typed(word)} is relative, and the command works in an empty folder; ${fix}`;
  }
  if (isShown(followLinks(path), view)) return undefined;

  const [advice] = adviseOnFiles([{ kind: "read", path }], view).blocked;
  if (!advice) return undefined;
  if (advice.options.length === 0) return `${typed(word)} is not granted: ${advice.remark}`;
  return `${typed(word)} is not granted; add ${optionsOf([advice])}, or --write to change it`;
}

/** One line for a run that has failed, going by its arguments alone. */
export function hintAfterFailure(view: View): string {
  for (const word of pathWords(view.args)) {
    const hint = actAs(view.user, () => attempt(() => hintForWord(word, view)));
    if (hint) return `hint: ${hint}`;
  }
  if (view.driver.container) return "hint: a container has only its image and what is granted";
  return "hint: if the sandbox is the cause, --explain says what was blocked";
}
