// What a sandbox gets of its broker: a folder with the socket, the shims, and defaults that lead
// GLib to the shim.

import { DEFAULTS } from "../shared/desktop/list_edit.ts";
import { firstInvalidLine, parseKeyFile } from "../shared/desktop/key_file.ts";
import { encode } from "../linux/bytes.ts";
import { O, open } from "../linux/descriptor.ts";
import { ensureDir, readText, symlink } from "../linux/files.ts";
import { SYSTEM_PATH } from "../linux/find_program.ts";
import { attempt } from "../linux/libc.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";
import { type Rule, ruleFor } from "../shared/rules/rule.ts";
import { SOCKET_VARIABLE } from "../shared/protocol/messages.ts";
import { planPrinting, type PrintPlan } from "./print/settings.ts";

/** A channel's folder, and what it is to hold. */
export interface Channel {
  folder: string;
  socket: string;
  /** The names of the shims. */
  shims: string[];
  /** What stands in for `xdg-mime`, where that would find the user's lists hidden. */
  xdgMime?: string;
  /** Texts by their paths. */
  files: Record<string, string>;
  /** What the sandbox's environment gains. */
  env: Record<string, string>;
  /** The `print` door, if a rule opens it. Its files and variables are among those above. */
  printing?: PrintPlan;
}

/** The desktop that a channel is planned for. */
export interface ChannelOptions {
  /** The environment that the sandbox would have without the channel. */
  env: Readonly<Record<string, string>>;
  database: MimeDatabase;
  /** Where the user's settings for printing are. */
  home: string;
  /**
   * The user's lists of defaults, the strongest first. They outrank ours, so the sandbox gets their
   * lines from ours instead. Default: none.
   */
  ownLists?: readonly string[];
}

const ENTRY = "firedoor-broker.desktop";
/** KDE asks this key first, and else fetches a link itself. `$i` outranks the user's setting. */
const KDE_BROWSER = "[General]\nBrowserApplication[$i]=!xdg-open\n";
const WEB_LINK_TYPE = /^x-scheme-handler\/https?$/;

/** Whether the rules make the shim the handler of some type or scheme. */
export function opensAnything(rules: readonly Rule[]): boolean {
  return rules.some(({ verb }) => verb === "open" || verb === "url");
}

/** The types that a subject such as `image/png` or `image/*` stands for. */
function typesOfSubject(subject: string, database: MimeDatabase): string[] {
  if (!subject.endsWith("/*")) return [database.canonical(subject)];
  const family = subject.slice(0, -1);
  return database.types().filter((type) => type.startsWith(family));
}

function typesOfRule({ verb, subjects }: Rule, database: MimeDatabase): string[] {
  if (verb === "url") return subjects.map((scheme) => `x-scheme-handler/${scheme}`);
  if (verb !== "open") return [];
  return subjects.flatMap((subject) => typesOfSubject(subject, database)).flatMap(
    database.spellings,
  );
}

/** The files that make the shim the default handler of these types. */
function handlerFiles(
  folder: string,
  types: readonly string[],
  ownLists: readonly string[],
): Record<string, string> {
  const ownTexts = ownLists.toReversed()
    .map((list) => attempt(() => readText(list)) ?? "")
    .filter((text) => !firstInvalidLine(parseKeyFile(text)));
  const defaults = types.map((type) => `${type}=${ENTRY};\n`).join("");
  const entry = [
    "[Desktop Entry]",
    "Type=Application",
    "Name=Another sandbox",
    `Exec=${folder}/bin/xdg-open %u`,
    `MimeType=${types.join(";")};`,
  ];

  return {
    // Of two lines for one type, GLib takes the later.
    [`${folder}/mimeapps.list`]: [...ownTexts, `[${DEFAULTS}]\n${defaults}`].join("\n"),
    [`${folder}/applications/mimeinfo.cache`]: `[MIME Cache]\n${defaults}`,
    [`${folder}/applications/${ENTRY}`]: `${entry.join("\n")}\n`,
  };
}

/** Plans a channel in `folder`. */
export function planChannel(
  folder: string,
  rules: readonly Rule[],
  { env, database, home, ownLists = [] }: ChannelOptions,
): Channel {
  const socket = `${folder}/socket`;
  const launched = rules.flatMap(({ verb, subjects }) => verb === "launch" ? subjects : []);
  const channel: Channel = {
    folder,
    socket,
    // Without a rule for it, xdg-open is there to name the rule.
    shims: [...new Set([...launched, "xdg-open", "firedoor-open", "firedoor-shim"])],
    files: {},
    env: { PATH: `${folder}/bin:${env.PATH ?? SYSTEM_PATH}`, [SOCKET_VARIABLE]: socket },
  };

  if (ruleFor("print", rules)) {
    channel.printing = planPrinting(folder, home);
    Object.assign(channel.files, channel.printing.files);
    Object.assign(channel.env, channel.printing.env);
  }
  if (!opensAnything(rules)) return channel;

  const types = [...new Set(rules.flatMap((rule) => typesOfRule(rule, database)))];
  Object.assign(channel.files, handlerFiles(folder, types, ownLists));
  channel.env.XDG_CONFIG_DIRS = `${folder}:${env.XDG_CONFIG_DIRS || "/etc/xdg"}`;
  channel.env.XDG_DATA_DIRS = `${folder}:${env.XDG_DATA_DIRS || "/usr/local/share:/usr/share"}`;

  const opensWebLinks = types.some((type) => WEB_LINK_TYPE.test(type));
  if (opensWebLinks) {
    channel.env.BROWSER = `${folder}/bin/xdg-open`;
    channel.files[`${folder}/kdeglobals`] = KDE_BROWSER;
  }
  return channel;
}

/** Fills a channel's folder, but for the socket. */
export function writeChannel({ folder, shims, xdgMime, files }: Channel, shim: string): void {
  for (const name of ["bin", "applications"]) ensureDir(`${folder}/${name}`);
  for (const name of shims) symlink(shim, `${folder}/bin/${name}`);
  if (xdgMime && !shims.includes("xdg-mime")) symlink(xdgMime, `${folder}/bin/xdg-mime`);

  for (const [path, text] of Object.entries(files)) {
    using file = open(path, O.WRONLY | O.CREAT | O.EXCL);
    file.write(encode(text));
  }
}
