// The user's settings for CUPS: which server the door leads to, and what the sandbox is told.

import { dirname } from "@std/path/posix";
import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { readText, realPath } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { environment } from "../../linux/self.ts";
import { stat } from "../../linux/stat.ts";
import { CONFIG_LIMIT } from "../../shared/config/config_file.ts";
import type { Address } from "./server_connection.ts";

/** A print server, and who the user is there. */
export interface PrintServer {
  /** As the user has written it. */
  name: string;
  address: Address;
  user: string;
}

/** What a sandbox that may print is started with. */
export interface PrintPlan {
  socket: string;
  env: Record<string, string>;
  /** Texts by their paths. */
  files: Record<string, string>;
  /** What a viewer is to be shown: GTK reads the user's options by itself, and only there. */
  read: string[];
  /** The way around the door, which an app's profile may leave open. */
  hide: string[];
}

/** The folder in home that has the user's settings. */
export const CUPS_IN_HOME = ".cups";

const SYSTEM_FOLDER = "/etc/cups";
const SOCKET_FOLDER = "/run/cups";
const LOCAL_SOCKET = `${SOCKET_FOLDER}/cups.sock`;
const IPP_PORT = 631;

const SETTING = /^\s*(\w+)\s+([^\s#]+)/;
const HOST_AND_PORT = /^(?:([\w.-]+)|\[([\da-f:.]+)\])(?::(\d{1,5}))?(?:\/version=[\d.]+)?$/i;
const DEMANDS_ENCRYPTION = /^(?:always|required)$/i;
const OPTIONS_LINE = /^(?:Dest|Default)\s/i;
const DEFAULT_WORD = /^Default/i;
const DEFAULT_PRINTER_VARIABLES = ["LPDEST", "PRINTER"];

/** A file of the system's, and then the user's, which outranks it. */
function settingsFiles(name: string, home: string): string[] {
  const folders = [environment().CUPS_SERVERROOT || SYSTEM_FOLDER, `${home}/${CUPS_IN_HOME}`];
  return folders.map((folder) => `${folder}/${name}`);
}

function linesOf(path: string): string[] {
  if (stat(path)?.kind !== "file") return [];
  return attempt(() => readText(path, CONFIG_LIMIT))?.split("\n") ?? [];
}

function addressOf(name: string, encryption: string): Address {
  if (name.startsWith("/")) return { path: name };

  const refuse = (why: string) => new Failure(`cannot use the print server ${quote(name)}: ${why}`);
  const [, hostname, ipv6, port = IPP_PORT] = HOST_AND_PORT.exec(name) ?? [];
  if (!hostname && !ipv6) throw refuse("that is neither a socket nor a host");
  if (DEMANDS_ENCRYPTION.test(encryption)) {
    throw refuse("your settings demand encryption, which firedoor lacks");
  }
  return { hostname: hostname ?? ipv6, port: Number(port) };
}

/**
 * The server that the user's `lp` would use. `requireSafe` refuses a path that the sandbox can
 * change: it could otherwise send us to any host.
 */
export function findServer({ user }: Host, requireSafe: (path: string) => void): PrintServer {
  const settings = new Map<string, string>();
  for (const path of settingsFiles("client.conf", user.home)) {
    for (const line of linesOf(path)) {
      const [, key, value] = SETTING.exec(line) ?? [];
      if (key === undefined) continue;
      requireSafe(path);
      settings.set(key.toLowerCase(), value);
    }
  }

  const env = environment();
  const name = env.CUPS_SERVER || settings.get("servername") || LOCAL_SOCKET;
  // Anyone may write to the socket itself.
  if (name.startsWith("/")) requireSafe(dirname(name));

  const encryption = env.CUPS_ENCRYPTION || settings.get("encryption") || "";
  const userName = env.CUPS_USER || settings.get("user") || user.name;
  return { name, address: addressOf(name, encryption), user: userName };
}

/** Several `lpoptions` files as one, in which only the last default printer is left a default. */
function mergeOptions(paths: readonly string[]): string {
  const lines = paths.flatMap(linesOf).filter((line) => OPTIONS_LINE.test(line));
  const chosen = lines.findLastIndex((line) => DEFAULT_WORD.test(line));
  return lines
    .map((line, index) => index === chosen ? line : line.replace(DEFAULT_WORD, "Dest"))
    .map((line) => `${line}\n`)
    .join("");
}

/** Plans the door in a channel's `folder`. */
export function planPrinting(folder: string, home: string): PrintPlan {
  const socket = `${folder}/cups.sock`;
  // The library looks for the system's options in CUPS_SERVERROOT. Unlike ~/.cups, which most
  // profiles hide, that is ours to fill.
  const env: Record<string, string> = {
    CUPS_SERVER: socket,
    CUPS_SERVERROOT: folder,
    CUPS_ENCRYPTION: "Never",
  };

  for (const name of DEFAULT_PRINTER_VARIABLES) {
    if (environment()[name]) env[name] = environment()[name];
  }

  const [systemFile, ownFile] = settingsFiles("lpoptions", home);
  const files = { [`${folder}/lpoptions`]: mergeOptions([systemFile, ownFile]) };
  const isPlainFile = stat(ownFile)?.kind === "file" && realPath(ownFile) === ownFile;
  return { socket, env, files, read: isPlainFile ? [ownFile] : [], hide: [SOCKET_FOLDER] };
}
