// Paths that are written as for a shell. Firejail takes each character as it stands.

import { dirname } from "@std/path/posix";
import type { FirejailSetup } from "../firejail_setup.ts";

/** What is said of a path with quotes. */
export const NO_QUOTES = "a path takes no quotes, even with spaces";

/** One pair of quotes around whole names. An apostrophe within a name is none. */
const QUOTED_NAMES = [/^((?:[^"]*\/)?)"([^"]+)"(\/[^"]*)?$/, /^((?:[^']*\/)?)'([^']+)'(\/[^']*)?$/];

const BARE_HOME = /^\$HOME(?!\w)/;
const HOME_WITHOUT_SLASH = /^(\$\{HOME\}|~)(?=\.\w)/;
const VARIABLE = /\$(?:HOME|USER|LOGNAME|UID|PWD|XDG_\w+)(?!\w)/;
const USER_FOLDER = /^(.*)\/\$(?:USER|LOGNAME)(\/.*)?$/;
const RUNTIME_FOLDER = /^(?:\$XDG_RUNTIME_DIR|\/run\/user\/\$UID)(?=\/|$)/;

/** What comes along when a line is copied from a web page. */
const UNSEEN_END = /[\u00a0\u200b\ufeff][ \u00a0\u200b\ufeff]{0,20}$/;

/** The path without its one pair of quotes. */
export function withoutQuotes(path: string): string {
  const quoted = QUOTED_NAMES.find((each) => each.test(path));
  return quoted ? path.replace(quoted, "$1$2$3") : path;
}

/** The path with firejail's macro for a leading `$HOME`. */
export function withBracedHome(path: string): string {
  return path.replace(BARE_HOME, () => "${HOME}");
}

/** The path with a macro for its variable, if one has that meaning. */
function withMacro(path: string, { home }: FirejailSetup): string | undefined {
  if (RUNTIME_FOLDER.test(path)) return path.replace(RUNTIME_FOLDER, () => "${RUNUSER}");

  const [, homes, rest = ""] = USER_FOLDER.exec(path) ?? [];
  return homes === dirname(home) ? "${HOME}" + rest : undefined;
}

/** Why a path is not the one that was meant, and that one if there is no doubt of it. */
export interface Slip {
  message: string;
  meant?: string;
}

/** A slip that firejail takes without a word, and then finds no such file. */
export function findSilentSlip(path: string, setup: FirejailSetup): Slip | undefined {
  const unquoted = withoutQuotes(path);
  if (unquoted !== path) return { message: NO_QUOTES, meant: withBracedHome(unquoted) };

  const variable = VARIABLE.exec(path)?.[0];
  if (variable) {
    return { message: `firejail does not expand ${variable}`, meant: withMacro(path, setup) };
  }

  if (HOME_WITHOUT_SLASH.test(path)) {
    const meant = path.replace(HOME_WITHOUT_SLASH, "$1/");
    return { message: "without a slash, this path lies beside home and not in it", meant };
  }

  if (UNSEEN_END.test(path)) {
    const meant = path.replace(UNSEEN_END, "").trimEnd();
    return { message: "the path ends with a character that cannot be seen", meant };
  }
  return undefined;
}
