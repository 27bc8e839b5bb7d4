// What a sandbox gets of its broker: a folder with the socket, the shims, and defaults that lead GLib to the shim.

import { DEFAULTS } from "../shared/desktop/list_edit.ts";
import { firstInvalidLine, parseKeyFile } from "../shared/desktop/key_file.ts";
import { encode } from "../linux/bytes.ts";
import { O, open } from "../linux/descriptor.ts";
import { ensureDir, readText, symlink } from "../linux/files.ts";
import { SYSTEM_PATH } from "../linux/find_program.ts";
import { attempt } from "../linux/libc.ts";
import type { MimeDatabase } from "../shared/mime_database/database.ts";
import type { Rule } from "../shared/rules/rule.ts";
import { SOCKET_VARIABLE } from "../shared/protocol/messages.ts";

/** A channel's folder, and what it is to hold. */
export interface Channel {
  folder: string;
  socket: string;
  /** The names of the shims. */
  shims: string[];
  /** Texts by their paths. */
  files: Record<string, string>;
  /** What the sandbox's environment gains. */
  env: Record<string, string>;
}

const ENTRY = "firedoor-broker.desktop";

/** Whether the rules make the shim the handler of some type or scheme. */
export function opensAnything(rules: readonly Rule[]): boolean {
  return rules.some(({ verb }) => verb !== "launch");
}

function handledTypes(rules: readonly Rule[], database: MimeDatabase): string[] {
  const members = (subject: string) =>
    subject.endsWith("/*")
      ? database.types().filter((type) => type.startsWith(subject.slice(0, -1)))
      : [database.canonical(subject)];
  return [
    ...new Set(
      rules.flatMap(({ verb, subjects }) =>
        verb === "url"
          ? subjects.map((scheme) => `x-scheme-handler/${scheme}`)
          : verb === "open"
          ? subjects.flatMap(members).flatMap(database.spellings)
          : []
      ),
    ),
  ];
}

/**
 * Plans a channel in `folder`. `env` is the environment that the sandbox would have without it. `ownLists` are the
 * user's lists of defaults, the strongest first: they outrank ours, so the sandbox gets their lines from ours instead.
 */
export function planChannel(
  folder: string,
  rules: readonly Rule[],
  env: Readonly<Record<string, string>>,
  database: MimeDatabase,
  ownLists: readonly string[] = [],
): Channel {
  const launched = rules.flatMap(({ verb, subjects }) => verb === "launch" ? subjects : []);
  const channel: Channel = {
    folder,
    socket: `${folder}/socket`,
    // Without a rule for it, xdg-open is there to name the rule.
    shims: [...new Set([...launched, "xdg-open", "firedoor-open", "firedoor-shim"])],
    files: {},
    env: {
      PATH: `${folder}/bin:${env.PATH ?? SYSTEM_PATH}`,
      [SOCKET_VARIABLE]: `${folder}/socket`,
    },
  };
  if (!opensAnything(rules)) return channel;
  const types = handledTypes(rules, database);
  const kept = ownLists.toReversed().map((list) => attempt(() => readText(list)) ?? "").filter((
    text,
  ) => !firstInvalidLine(parseKeyFile(text)));
  const lines = types.map((type) => `${type}=${ENTRY};\n`).join("");
  channel.files = {
    // Of two lines for one type, GLib takes the later.
    [`${folder}/mimeapps.list`]: [...kept, `[${DEFAULTS}]\n${lines}`].join("\n"),
    [`${folder}/applications/mimeinfo.cache`]: `[MIME Cache]\n${lines}`,
    [`${folder}/applications/${ENTRY}`]:
      `[Desktop Entry]\nType=Application\nName=Another sandbox\nExec=${folder}/bin/xdg-open %u\nMimeType=${
        types.join(";")
      };\n`,
  };
  channel.env.XDG_CONFIG_DIRS = `${folder}:${env.XDG_CONFIG_DIRS || "/etc/xdg"}`;
  channel.env.XDG_DATA_DIRS = `${folder}:${env.XDG_DATA_DIRS || "/usr/local/share:/usr/share"}`;
  if (types.some((type) => /^x-scheme-handler\/https?$/.test(type))) {
    channel.env.BROWSER = `${folder}/bin/xdg-open`;
  }
  return channel;
}

/** Fills a channel's folder, but for the socket. */
export function writeChannel({ folder, shims, files }: Channel, shim: string): void {
  for (const name of ["bin", "applications"]) ensureDir(`${folder}/${name}`);
  for (const name of shims) symlink(shim, `${folder}/bin/${name}`);
  for (const [path, text] of Object.entries(files)) {
    using file = open(path, O.WRONLY | O.CREAT | O.EXCL);
    file.write(encode(text));
  }
}
