// The checks of arguments that are paths.

import { nearest } from "../../config/nearest.ts";
import { excerpt, quote } from "../../../failure.ts";
import { compareVersions } from "../../../firejail/obstacles.ts";
import { isWithin, may } from "../../../linux/files.ts";
import { attempt } from "../../../linux/libc.ts";
import { type Kind, lstat, stat } from "../../../linux/stat.ts";
import type { FirejailSetup } from "../firejail_setup.ts";
import { advice, ineffective, type Problem, refused } from "../finding.ts";
import { expand, isAnnounced, macroNames, tidy, xdgMacro } from "../macros.ts";
import type { Line } from "../lines.ts";

/** Tells what is wrong with a line's argument, if anything. */
export type Check = (line: Line, context: FirejailSetup) => Problem | undefined;

// Nearly all of a profile's thousands of paths pass on these.
const PLAIN_PATH = /^(?:\$\{(?:HOME|PATH|RUNUSER)\})?[\w/.+@ -]*$/;
const PLAIN_GLOB = /^(?:\$\{(?:HOME|PATH|RUNUSER)\})?[\w/.+@ *?-]*$/;

/** What firejail would find at a path that may be relative. */
export function kindAt(
  path: string,
  { cwd }: FirejailSetup,
  how: typeof stat = stat,
): Kind | undefined {
  return attempt(() => how(path[0] === "/" ? path : `${cwd}/${path}`))?.kind;
}

function isReadable(path: string, { cwd }: FirejailSetup): boolean {
  return may("read", path[0] === "/" ? path : `${cwd}/${path}`);
}

/** Checks the characters of `path`, which is the line's argument or part of it. */
export function checkCharacters(
  path: string,
  line: Line,
  context: FirejailSetup,
  globs: boolean,
): Problem | undefined {
  if ((globs ? PLAIN_GLOB : PLAIN_PATH).test(path)) return undefined;
  const rewrite = (to: string) => `${line.name} ${line.value.replace(path, () => to)}`;
  if (path.startsWith("$HOME")) {
    return refused("$HOME needs braces", rewrite(`\${HOME}${path.slice(5)}`));
  }
  const folder = xdgMacro(path, context);
  const rest = folder
    ? path.slice(folder.length + 3)
    : path.replace(/^\$\{(?:HOME|PATH|RUNUSER)\}/, "");
  const forbidden = new RegExp(
    `[\\0-\\x1f\\x7f\\\\&!"<>%^{};,${globs ? "" : "?*[\\]"}${isAnnounced(context) ? "#$'`|" : ""}]`,
    "g",
  );
  const [character] = rest.match(forbidden) ?? [];
  if (!character) return undefined;
  const [macro] = /\$\{\w*\}/.exec(rest) ?? [];
  if (macro) {
    const known = macroNames(context);
    if (known.includes(macro)) {
      return refused(
        `${macro} can only ${path.startsWith(macro) ? "stand alone" : "start a path"}`,
      );
    }
    const meant = nearest(macro, known);
    return refused(
      `${macro} is no macro for this line`,
      meant && rewrite(path.replace(macro, () => meant)),
    );
  }
  if (/^(["']).*\1$/.test(path)) {
    return refused("a path takes no quotes, even with spaces", rewrite(path.slice(1, -1)));
  }
  if (path.includes("\\ ")) {
    return refused("a space takes no backslash", rewrite(path.replaceAll("\\ ", " ")));
  }
  if ("?*[]".includes(character)) return refused(`${line.name} takes no wildcard`);
  const spelled = path.slice(0, -rest.length) + rest.replace(forbidden, "?");
  const isList = /[,{]/.test(rest);
  return refused(
    `firejail refuses ${quote(character)} in a path`,
    globs && !isList ? rewrite(spelled) : undefined,
  );
}

function missed(line: Line, message: string, fix?: string): Problem {
  return (/^(?:noblacklist|read-write|whitelist|mk)/.test(line.name) ? advice : ineffective)(
    message,
    fix,
  );
}

/** Whether a line's argument is a path that is quickly seen to be fine. */
export function isPlainPattern({ value, cut }: Line): boolean {
  return !cut &&
    /^(?:\$\{(?:HOME|PATH|RUNUSER)\})?(?:\/\.?[\w+@*?-]+(?:\.[\w+@*?-]+)*)+$/.test(value);
}

/** The argument of `blacklist`, `read-only` and their like. */
export const pattern: Check = (line, context) => {
  const { name, value, cut } = line;
  if (isPlainPattern(line)) return undefined;
  const problem = checkCharacters(value, line, context, true);
  if (problem) return problem;
  if (value.includes("..")) {
    return refused(
      `firejail refuses ".." in a path`,
      value.includes("/..") ? undefined : line.text.replaceAll("..", ".?"),
    );
  }
  if (cut) {
    return missed(
      line,
      `"#" starts a comment, so the path ends before it`,
      line.text + cut.replaceAll("#", "?"),
    );
  }
  if (!/^(?:\/|~\/|~$|\$\{)/.test(value)) {
    const bare = /^'(.*)'$/.exec(value)?.[1] ??
      (/^\w*\./.test(value) ? `\${HOME}/${value.replace(/^\.\//, "")}` : undefined);
    return missed(
      line,
      `${excerpt(value)} is no absolute path, and firejail expands no variable`,
      bare && `${name} ${bare}`,
    );
  }
  if (value.includes(" ") && / [/~]/.test(value) && !kindAt(expand(value, context), context)) {
    return missed(line, `this is read as one path with a space; give each path a line of its own`);
  }
};

/** The argument of `whitelist`. */
export const whitelisted: Check = (line, context) => {
  const problem = pattern(line, context);
  if (problem?.kind === "refused" || xdgMacro(line.value, context)) return problem;
  const path = tidy(expand(line.value, context));
  if (path[0] !== "/") return refused(`${line.name} needs an absolute path`, problem?.fix);
  if (line.name === "nowhitelist") return problem;
  const inOwn = [context.home, `/run/user/${context.uid}`].some((folder) =>
    path.startsWith(`${folder}/`)
  );
  if (!inOwn && /^\/(?:usr\/)?[^/]*$/.test(path)) {
    return refused(`${excerpt(path)} is a top folder; whitelist what lies in it`);
  }
  if (/^\/(?:proc|sys)\//.test(path) && !path.startsWith("/sys/module/")) {
    return refused("nothing there can be whitelisted");
  }
  return problem;
};

/** The argument of `mkdir` and `mkfile`. */
export const created: Check = (line, context) => {
  const path = expand(line.value, context);
  const roots = [
    context.home,
    "/tmp",
    ...compareVersions(context.version, "0.9.64") < 0 ? [] : [`/run/user/${context.uid}/`],
  ];
  return checkCharacters(line.value, line, context, false) ??
    (roots.some((root) => path.startsWith(root))
      ? undefined
      : refused(`${line.name} works only in \${HOME}, /tmp and \${RUNUSER}`));
};

/** The argument of `tmpfs`. */
export const emptied: Check = (line, context) => {
  const path = tidy(expand(line.value, context));
  const isAllowed = context.uid === 0 || path[0] !== "/" ||
    (path !== context.home && isWithin(path, context.home));
  return pattern(line, context) ??
    (isAllowed ? undefined : ineffective(
      "only root gets a tmpfs outside the folders in home",
      `blacklist ${line.value}`,
    ));
};

/** A path without wildcards. */
export const plain: Check = (line, context) => checkCharacters(line.value, line, context, false);

/** A file that must be readable. */
export const readable: Check = (line, context) =>
  checkCharacters(line.value, line, context, false) ??
    (isReadable(expand(line.value, context), context)
      ? undefined
      : refused(`cannot read ${excerpt(line.value)}`));

/** The argument of `private-cwd`. */
export const workingDirectory: Check = (line, context) =>
  checkCharacters(line.value, line, context, false) ??
    (/^[^/]|\.\./.test(expand(line.value, context))
      ? refused(`the folder must be absolute, without ".."`)
      : undefined);

/** The argument of `netfilter`: a file, then the values for its template. */
export const filterFile: Check = (line, context) => {
  const [path] = line.value.split(",");
  const isPlain = kindAt(path, context, lstat) === "file" && !path.includes("..") &&
    isReadable(path, context);
  return checkCharacters(path, line, context, false) ??
    (isPlain
      ? undefined
      : refused(`${excerpt(path)} is no readable file; a symlink or a macro will not do`));
};

/** The argument of `netns`. */
export const namespaceName: Check = ({ value }, context) =>
  !/\/|\.\./.test(value) && kindAt(`/var/run/netns/${value}`, context, lstat)
    ? undefined
    : refused(`there is no network namespace ${excerpt(value)}`);

/** The argument of `bind`. */
export const twoPaths: Check = (line, context) => {
  const paths = /^([^,]*),(.+)$/.exec(line.value)?.slice(1);
  if (!paths) return refused("bind takes two paths with a comma between");
  const isPlain = (path: string) => !path.includes("..") && kindAt(path, context, lstat) !== "link";
  return paths.map((path) => checkCharacters(path, line, context, false)).find(Boolean) ??
    (paths.every(isPlain) ? undefined : refused(`bind takes no symlink and no ".."`));
};

/** The argument of `net`. */
export const deviceName: Check = ({ value }, context) => {
  if (value === "lo") return refused("a sandbox cannot join lo; it has one of its own", "net none");
  if (!value.includes("/") && kindAt(`/sys/class/net/${value}`, context)) return undefined;
  return refused(
    `this host has no network device ${excerpt(value)}`,
    nearest(value, ["none"]) && "net none",
  );
};
