// What `--fix` puts in the place of a faulty line.

import { basename, dirname } from "@std/path/posix";
import { splitConditional } from "../../../shared/profile_reader/conditions.ts";
import type { Finding } from "../../../shared/profile_reader/finding.ts";
import { isIgnoredBy, type Line } from "../../../shared/profile_reader/lines.ts";
import { findInFolders } from "../../../shared/profile_reader/locate.ts";
import type { Profile } from "../../../shared/profile_reader/resolve.ts";
import { RETIRED_INCLUDES } from "../../../shared/profile_reader/retired_includes.ts";
import { onlyRestricts } from "../restricting.ts";
import { respell } from "./respell.ts";

/** Lines that firejail has dropped because it now always does what they asked. */
const NOW_THE_DEFAULT = ["shell none", "allow-private-blacklist"];

/** Where firejail keeps its files, as a package and as built from source. */
const STOCK_FOLDERS = ["/etc/firejail", "/usr/local/etc/firejail"];

/** The folders in home of the password managers that disable-passwdmgr.inc hid. */
const PASSWORD_STORES = [
  ".keepass*",
  ".config/[Kk]ee[Pp]ass*",
  ".local/share/[Kk]ee[Pp]ass",
  ".config/Bitwarden",
  ".config/Sinew Software Systems",
  ".fpm",
  ".lastpass",
  ".password-store",
];

function commentedOut({ text }: Line, reason: string): string {
  return `# ${text} (${reason})`;
}

/** An include of a dropped file goes only if the lines of that file are still read. */
function correctRetired(
  line: Line,
  successors: readonly string[],
  { files, ignores, context: setup }: Profile,
): string | undefined {
  const isUsable = (name: string) =>
    findInFolders(name, setup) &&
    !ignores.some((ignore) => isIgnoredBy(ignore.line.value, `include ${name}`));
  if (!successors.every(isUsable)) return undefined;

  // The dropped file included the user's additions to it.
  const local = basename(line.value).replace(/\.inc$/, ".local");
  const hasLocal = findInFolders(local, setup) !== undefined;

  const areAllRead = successors.every((name) => files.some((file) => basename(file) === name));
  if (areAllRead) {
    return hasLocal ? `include ${local}` : commentedOut(line, `now in ${successors.join(" and ")}`);
  }

  // To include disable-programs.inc would hide the settings of the profile's own program too.
  if (basename(line.value) === "disable-passwdmgr.inc") {
    return [
      commentedOut(line, "now gone; it hid these"),
      ...hasLocal ? [`include ${local}`] : [],
      ...PASSWORD_STORES.map((folder) => `blacklist \${HOME}/${folder}`),
    ].join("\n");
  }

  const isRenamed = basename(successors[0]).split(".")[0] === local.split(".")[0];
  const losesLocal = hasLocal && !isRenamed;
  return losesLocal ? undefined : `include ${successors[0]}`;
}

function correctInclude(line: Line, profile: Profile): string | undefined {
  const { value } = line;
  const name: string = basename(value);
  const isStockName = name === value || STOCK_FOLDERS.includes(dirname(value));
  if (!isStockName) return undefined;

  const successors = RETIRED_INCLUDES.get(name);
  if (successors) return correctRetired(line, successors, profile);

  const installed = [name, `${name}.inc`].find((each) => findInFolders(each, profile.context));
  const isItself = installed === basename(line.file);
  return installed && installed !== value && !isItself ? `include ${installed}` : undefined;
}

/**
 * The certain correction of a line for its finding: one line, or several. A line with which firejail starts is changed
 * only into one that restricts, so that nothing opens which the user has known as closed.
 */
export function correctLine(line: Line, fault: Finding, profile: Profile): string | undefined {
  const isRefused = fault.kind === "refused";
  if (line.name === "include") {
    const isMissing = isRefused && fault.message.includes("there is no such file");
    return isMissing ? correctInclude(line, profile) : undefined;
  }
  if (isRefused && NOW_THE_DEFAULT.includes(line.text)) {
    return commentedOut(line, "now the default");
  }

  if (line.text[0] === "?") {
    const split = splitConditional(line, profile.context);
    if ("kind" in split) return undefined;
    const inner = respell(split.inner, profile.context);
    const mayChange = inner && (isRefused || onlyRestricts(inner));
    return mayChange ? `?${split.condition}: ${inner.text}` : undefined;
  }

  const meant = respell(line, profile.context);
  return meant && (isRefused || onlyRestricts(meant)) ? meant.text : undefined;
}
