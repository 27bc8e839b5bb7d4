// An account from sssd, LDAP or the like is not in /etc/passwd, and the sandbox reaches no
// directory service. Firejail lets no user mount a file on /etc/passwd, so nss_wrapper answers for
// the C library, from files that have the account.

import { dirname } from "@std/path/posix";
import { type Account, ownEntries } from "../linux/account.ts";
import { encode } from "../linux/bytes.ts";
import { ensureDir, readText, realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { replaceFile } from "../linux/replace_file.ts";
import { lstat, stat } from "../linux/stat.ts";
import type { Directive } from "./directive.ts";
import { ACCOUNT_FILES } from "./grants.ts";
import type { Host } from "./host.ts";
import type { Sandbox } from "./sandbox.ts";

const WRAPPER = "libnss_wrapper.so";
const LIBRARY_FOLDERS = [`/usr/lib/${Deno.build.arch}-linux-gnu`, "/usr/lib64", "/usr/lib"];

/** A line of /etc/passwd or /etc/group whose id is below 1000, or nobody's. */
const SYSTEM_ENTRY = /^[^:#+-][^:]*:[^:]*:(?:\d{1,3}|65534):/;

const linesOf = (path: string) => attempt(() => readText(path))?.split("\n") ?? [];
const systemEntries = (lines: string[]) => lines.filter((line) => SYSTEM_ENTRY.test(line));

/** It looks from the end, where the accounts of people are. */
function hasId(lines: readonly string[], id: number): boolean {
  return lines.findLast((line) => line.split(":")[2] === String(id)) !== undefined;
}

function isWrapperInstalled(): boolean {
  return LIBRARY_FOLDERS.some((folder) => stat(`${folder}/${WRAPPER}`));
}

/**
 * Makes `path` a regular file with these lines. False if it cannot, or if a link would lead the
 * grant elsewhere.
 */
function store(path: string, lines: readonly string[]): boolean {
  const text = lines.map((line) => `${line}\n`).join("");
  return attempt(() => {
    ensureDir(dirname(path));
    if (realPath(dirname(path)) !== dirname(path)) return false;

    const old = lstat(path);
    const isCurrent = old?.kind === "file" && old.size === encode(text).length &&
      readText(path) === text;
    if (!isCurrent) replaceFile(path, (file) => file.write(encode(text)), 0o600);
    return true;
  }) ?? false;
}

/** The lines of /etc/passwd and /etc/group for a sandbox; undefined if the host's name the account. */
export function accountLines(user: Account): Record<"passwd" | "group", string[]> | undefined {
  const [users, groups] = ["/etc/passwd", "/etc/group"].map(linesOf);
  if (hasId(users, user.uid) && hasId(groups, Deno.gid()!)) return undefined;

  const own = ownEntries(user);
  const ownGroup = own.group ? [own.group] : [];
  return {
    passwd: [own.passwd, ...systemEntries(users)],
    group: [...ownGroup, ...systemEntries(groups)],
  };
}

/**
 * What gives the account and its group their names inside, if they need that. It keeps
 * `ACCOUNT_FILES` up to date.
 */
export function accountNames(sandbox: Sandbox, { user }: Host): Directive[] {
  const lines = accountLines(user);
  if (!lines || !isWrapperInstalled()) return [];

  const [passwd, group] = ACCOUNT_FILES.map((name) => `${user.home}/${name}`);
  if (!store(passwd, lines.passwd) || !store(group, lines.group)) return [];

  return [
    ...[passwd, group].flatMap((path): Directive[] => [["whitelist", path], ["read-only", path]]),
    ["env", `NSS_WRAPPER_PASSWD=${passwd}`],
    ["env", `NSS_WRAPPER_GROUP=${group}`],
    ["env", `LD_PRELOAD=${WRAPPER} ${sandbox.env?.LD_PRELOAD ?? ""}`.trimEnd()],
  ];
}
