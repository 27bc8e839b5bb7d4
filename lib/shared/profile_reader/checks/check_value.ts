// The checks of arguments that are names, numbers and lists. Each takes what firejail's own parser takes.

import { nearest } from "../../config/nearest.ts";
import { compareVersions } from "../../../firejail/obstacles.ts";
import { type Check, checkCharacters } from "./check_path.ts";
import type { FirejailSetup } from "../firejail_setup.ts";
import { excerpt } from "../../../failure.ts";
import { advice, ineffective, type Problem, refused } from "../finding.ts";
import { knownNames, type NameKind } from "./kernel_names.ts";
import type { Line } from "../lines.ts";

type Maker = typeof refused;

/** Takes any argument. */
export const anything: Check = () => undefined;

/** Takes what `test` passes. `what` words that for the message. */
export function form(
  test: RegExp | ((value: string, context: FirejailSetup) => boolean),
  what: string,
): Check {
  return ({ name, value }, context) =>
    (test instanceof RegExp ? test.test(value) : test(value, context))
      ? undefined
      : refused(`${name} takes ${what}, not ${excerpt(value)}`);
}

/** Takes one of some words. */
export function oneOf(...words: string[]): Check {
  return ({ name, value }) => {
    const meant = nearest(value, words);
    return words.includes(value) ? undefined : refused(
      `${name} takes ${words.join(" or ")}, not ${excerpt(value)}`,
      meant && `${name} ${meant}`,
    );
  };
}

function spaces({ name, value }: Line, make: Maker): Problem | undefined {
  return value.includes(" ")
    ? make("a list takes commas and no spaces", `${name} ${value.replace(/ ?, ?| /g, ",")}`)
    : undefined;
}

function unknown(
  word: string,
  kind: NameKind,
  { name, value }: Line,
  { version }: FirejailSetup,
  make: Maker,
): Problem | undefined {
  const known = knownNames(kind, version);
  if (known.has(word)) return undefined;
  const meant = nearest(word.replace(/^cap_/i, ""), known);
  const fixed = value.split(/([,:!+=]|^-|(?<=,)-)/).map((part) => part === word ? meant : part)
    .join("");
  const effect = make === refused ? "" : ", which firejail skips";
  return make(`unknown ${kind} ${excerpt(word)}${effect}`, meant && `${name} ${fixed}`);
}

function first<T>(
  items: readonly T[],
  check: (item: T) => Problem | undefined,
): Problem | undefined {
  const problems = items.map(check);
  return problems.find((problem) => problem?.kind === "refused") ?? problems.find(Boolean);
}

/** The argument of `caps.drop` and `caps.keep`. */
export const capabilities: Check = (line, context) =>
  line.text === "caps.drop all" ? undefined : spaces(line, refused) ??
    first(
      line.value.replace(/,$/, "").split(","),
      (word) => unknown(word, "capability", line, context, refused),
    );

/** A list that adds up over lines, in which `-` takes a name off and `=` starts anew. */
export function addingList(kind: NameKind): Check {
  return (line, context) =>
    spaces(line, refused) ??
      first(
        line.value.split(",").filter((word) => /^[^-]/.test(word)).map((word) =>
          word.replace(/^[+=]/, "")
        ).filter(
          Boolean,
        ),
        (word) => unknown(word, kind, line, context, refused),
      );
}

/** The argument of `seccomp` and its like. */
export const syscalls: Check = (line, context) => {
  if (!/^[\w,:@$!-]+$/.test(line.value) || !/[^,]/.test(line.value)) {
    return spaces(line, refused) ?? refused(`${excerpt(line.value)} is no list of system calls`);
  }
  return first(line.value.split(",").filter(Boolean), (item) => {
    if (item[0] === "@") return unknown(item, "system call group", line, context, refused);
    const [call, error] = item.replace(/^!/, "").split(":");
    if (!call) return refused(`${excerpt(item)} names no system call`);
    // A call that was to be allowed stays blocked, which is safe.
    const make = item[0] === "!" || line.name.endsWith(".keep") ? advice : ineffective;
    return (call[0] === "$" ? undefined : unknown(call, "system call", line, context, make)) ??
      (error === undefined || error === "kill"
        ? undefined
        : unknown(error.toUpperCase(), "error name", line, context, make));
  });
};

/** The argument of `seccomp-error-action`. */
export const errorAction: Check = (line, context) =>
  /^(?:kill|log)$/.test(line.value)
    ? undefined
    : unknown(line.value.toUpperCase(), "error name", line, context, refused);

/** The groups of files that `private-etc` knows from 0.9.74, with the files that it always keeps. */
export const ETC_GROUPS: Readonly<Record<string, string>> = {
  always:
    "alternatives,fonts,gcrypt,group,ld.so.cache,ld.so.conf,ld.so.conf.d,ld.so.preload,locale,locale.alias," +
    "locale.conf,localtime,login.defs,nsswitch.conf,passwd,selinux",
  "@games": "openal,timidity,timidity.cfg",
  "@network": "hostname,hosts,protocols,resolv.conf",
  "@sound": "alsa,asound.conf,machine-id,pipewire,pulse",
  "@tls-ca": "ca-certificates,crypto-policies,gnutls,gcrypt,pki,ssl,openssl",
  "@x11":
    "ati,dconf,drirc,gconf,glib-2.0,gtk,gtk-2.0,gtk-3.0,gtk-4.0,qt3,kderc,kde3,kde4rc,kde5rc,machine-id,nvidia," +
    "pango,Trolltech.conf,vulkan,X11,xdg,fonts",
};

/** The argument of `private-bin`, `private-etc` and their like. */
export const fileList: Check = (line, context) => {
  const { name, value } = line;
  const isRelative = /^private-(?:etc|opt|srv)$/.test(name);
  const hasGroups = compareVersions(context.version, "0.9.74") >= 0;
  const problem = first(value.split(",").filter(Boolean), (item) => {
    if (item.includes("..") || (name !== "private-home" && item[0] === "~")) {
      return refused(`${name} refuses ${excerpt(item)}`);
    }
    if (isRelative && item[0] === "/") {
      return refused(
        `${name} takes names within /${name.slice(8)}`,
        line.text.replaceAll(`/${name.slice(8)}/`, ""),
      );
    }
    if (
      name === "private-etc" && item[0] === "@" && !(hasGroups && Object.hasOwn(ETC_GROUPS, item))
    ) {
      return advice(
        `firejail ${context.version} knows no group ${excerpt(item)}, and leaves its files out`,
      );
    }
    return checkCharacters(
      item,
      line,
      context,
      !isRelative || (name === "private-etc" && hasGroups),
    );
  });
  if (problem?.kind === "refused") return problem;
  // A name in home may well have a space in it.
  return (name === "private-home" && !/ ,|, /.test(value) ? undefined : spaces(line, advice)) ??
    problem;
};

function isBusName(name: string, letters: string): boolean {
  const part = `[${letters}][0-9${letters}]*`;
  return name.length <= 255 &&
    new RegExp(`^(?:(?:${part}\\.)+${part}|(?:${part}\\.)*\\*)$`).test(name);
}

/** The argument of `dbus-user.talk` and its like. */
export const busName: Check = form(
  (value) => isBusName(value, "A-Za-z_-"),
  "a bus name such as org.example.App",
);

/** The argument of `dbus-user.call` and its like. */
export const busRule: Check = form((value) => {
  const [, name, method, path] = /^([^=]*)=([^@]*)(?:@(.*))?$/.exec(value) ?? [];
  return name !== undefined && isBusName(name, "A-Za-z_-") &&
    (isBusName(method, "A-Za-z_") || (method === "" && path !== undefined)) &&
    (path === undefined || /^\/$|^(?:\/[A-Za-z_]\w*)+$|^(?:\/[A-Za-z_]\w*)*\/\*$/.test(path));
}, "NAME=METHOD, NAME=@PATH or NAME=METHOD@PATH");

function ipv4(value: string): number | undefined {
  const parts = /^ ?\+?(\d+)\. ?\+?(\d+)\. ?\+?(\d+)\. ?\+?(\d+)/.exec(value)?.slice(1).map(Number);
  return parts?.every((part) => part < 256)
    ? parts.reduce((sum, part) => sum * 256 + part)
    : undefined;
}

function isAddress(value: string): boolean {
  const [address, length = "0"] = value.split("/");
  return ipv4(value) !== undefined ||
    (URL.canParse(`http://[${address}]`) && !(parseInt(length) > 128));
}

/** An IPv4 address, or one of `words`. */
export function address(...words: string[]): Check {
  return form(
    (value) => words.includes(value) || ipv4(value) !== undefined,
    [...words, "an IPv4 address"].join(" or "),
  );
}

/** An address of either family, or one of `words`. */
export function anyAddress(...words: string[]): Check {
  return form(
    (value) => words.includes(value) || isAddress(value),
    [...words, "an IP address"].join(" or "),
  );
}

/** The argument of `iprange`. */
export const addressRange: Check = form((value) => {
  const [low, high] = value.split(",").map(ipv4);
  return low !== undefined && high !== undefined && low < high;
}, "two rising IPv4 addresses with a comma between");

/** The argument of `name` and `hostname`. */
export const sandboxName: Check = form(
  (value, { version }) =>
    compareVersions(version, "0.9.74") < 0 ||
    /^(?!\d+$)[a-z\d](?:[\w.-]{0,251}[a-z\d])?$/i.test(value),
  "letters and digits, with dots, dashes and underscores between",
);

/** The argument of `rlimit-as` and `rlimit-fsize`. */
export const size: Check = (line, { version }) => {
  const valid = (value: string) => /^0*[1-9]\d*[kmg]?$/.test(value);
  if (valid(compareVersions(version, "0.9.78") < 0 ? line.value : line.value.toLowerCase())) {
    return undefined;
  }
  const meant = line.value.toLowerCase().replace(/ |i?b$/g, "");
  return refused(
    `${line.name} takes a positive number, perhaps with k, m or g`,
    valid(meant) ? `${line.name} ${meant}` : undefined,
  );
};

/** The argument of `timeout`. */
export const duration: Check = form(
  (value) => /^ ?\d\d?: ?\d\d?: ?\d\d?/.exec(value)?.[0].search(/[1-9]/)! >= 0,
  "hh:mm:ss, above zero",
);
