// A jail's systemd unit and init script.

import { dirname } from "@std/path/posix";
import { shellQuote } from "../shared/cli/shell_quote.ts";
import { Failure, printable, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { ensureDir, followLinks, readDir, readLink, readText, remove } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { replaceFile } from "../linux/replace_file.ts";
import { stat } from "../linux/stat.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import type { Config, Jail } from "../net/config.ts";
import { DEFAULT_STOP_TIMEOUT } from "../net/keys.ts";
import { limitLines } from "./limits.ts";
import { canReload } from "./reload.ts";

/** A file for an init system. */
export interface Unit {
  path: string;
  mode: number;
  text: string;
  /** The command that makes the jail start at boot. */
  enable: string;
}

/** What a file's text depends on, besides its jail. */
interface UnitOptions {
  /** The units to start before it. */
  earlier: readonly string[];
  program: string;
  configFile: string;
}

const MARK = "# Written by firedoor-service unit.";

/** The services that load a firewall at boot, and may flush ours. */
const FIREWALLS = "netfilter-persistent.service nftables.service ufw.service firewalld.service";

const SPECIFIER_OR_VARIABLE = /[%$]/g;
const PLAIN_WORD = /^[\w/.=:-]+$/;
const QUOTE_OR_BACKSLASH = /["\\]/g;
const RUNLEVEL_FOLDER = /\/rc.\.d$/;

/** Writes a word so that systemd reads it back unchanged in an `Exec` line. */
export function unitQuote(word: string): string {
  const text = word.replace(SPECIFIER_OR_VARIABLE, "$&$&");
  return PLAIN_WORD.test(text) ? text : `"${text.replace(QUOTE_OR_BACKSLASH, "\\$&")}"`;
}

function systemdUnit(
  jail: Jail,
  { earlier, program, configFile }: UnitOptions,
): string {
  const { name, restart = "on-failure", stop_timeout = DEFAULT_STOP_TIMEOUT } = jail;
  const call = (action: string) =>
    [program, action, `--config=${configFile}`, name].map(unitQuote).join(" ");
  // Without this line, "systemctl reload-or-restart" knows to restart.
  const reload = canReload(jail) ? `\nExecReload=${call("reload")}` : "";
  const others = earlier.map((each) => ` ${each}.service`).join("");
  return `${MARK}
[Unit]
Description=The jail ${name}
Documentation=man:firedoor-service(1)
Wants=network-online.target${others}
After=network-online.target ${FIREWALLS}${others}

[Service]
Type=notify
ExecStart=${call("run")}${reload}
Restart=${restart}
RestartSec=1
# TERM goes to firedoor-service alone, which passes it on.
KillMode=mixed
${limitLines(jail)}TimeoutStopSec=${stop_timeout + 10}

[Install]
WantedBy=multi-user.target
`;
}

function initScript(
  jail: Jail,
  { earlier, program, configFile }: UnitOptions,
): string {
  const { name } = jail;
  const needed = ["$network", "$remote_fs", ...earlier].join(" ");
  return `#!/bin/sh
${MARK}
### BEGIN INIT INFO
# Provides:          firedoor-${name}
# Required-Start:    ${needed}
# Required-Stop:     ${needed}
# Default-Start:     2 3 4 5
# Default-Stop:      0 1 6
# Short-Description: The jail ${name}
### END INIT INFO

jail() { ${shellQuote(program)} "$1" ${shellQuote(`--config=${configFile}`)} ${name}; }

case \${1:-} in
  start | stop | restart | reload | status) jail "$1" ;;
  force-reload) jail ${canReload(jail) ? "reload" : "restart"} ;;
  try-restart) ! jail status > /dev/null || jail restart ;;
  *) echo "Usage: $0 start|stop|restart|try-restart|reload|force-reload|status" >&2; exit 2 ;;
esac
`;
}

/** A jail's file for an init system. `program` is the path of `firedoor-service`. */
export function planUnit(
  jail: Jail,
  { file, jails }: Config,
  init: "systemd" | "sysv",
  program: string,
): Unit {
  if (printable(file) !== file) {
    throw new Failure(`cannot name ${quote(file)} in a unit: it has a control character`);
  }
  if (jail.command.length === 0) {
    throw new Failure(`cannot write a unit for ${jail.name}: it has no command in ${file}`);
  }

  const id = `firedoor-${jail.name}`;
  const earlier = jails
    .filter(({ name, command }) => jail.after.includes(name) && command.length > 0)
    .map(({ name }) => `firedoor-${name}`);
  const options = { earlier, program, configFile: file };

  if (init === "sysv") {
    return {
      path: `/etc/init.d/${id}`,
      mode: 0o755,
      text: initScript(jail, options),
      enable: `update-rc.d ${id} defaults`,
    };
  }
  return {
    path: `/etc/systemd/system/${id}.service`,
    mode: 0o644,
    text: systemdUnit(jail, options),
    enable: `systemctl enable --now ${id}`,
  };
}

function entriesOf(folder: string): string[] {
  return attempt(() => readDir(folder))?.map((name) => `${folder}/${name}`) ?? [];
}

/** The links that enabling a unit has made. */
function linksTo(path: string): string[] {
  const runlevels = entriesOf("/etc").filter((folder) => RUNLEVEL_FOLDER.test(folder));
  const folders = [...runlevels, ...entriesOf("/etc/systemd/system")];

  const isLink = (entry: string) => attempt(() => readLink(entry)) !== undefined;
  return folders
    .flatMap(entriesOf)
    .filter((entry) => isLink(entry) && followLinks(entry) === followLinks(path));
}

/** The text that is installed, if any. A file that somebody else has written is refused. */
function readOwnUnit(path: string): string | undefined {
  const text = readText(path);
  if (text !== undefined && !text.includes(MARK)) {
    throw new Failure(`cannot change ${quote(path)}: firedoor has not written it`);
  }
  return text;
}

function reloadSystemd(): void {
  if (!stat("/run/systemd/system")) return;
  startTool([requireTool("systemctl", "systemd"), "daemon-reload"])();
}

/** Writes the file to its place. */
export function installUnit({ path, mode, text }: Unit): void {
  if (readOwnUnit(path) === text) return;

  ensureDir(dirname(path), 0o755);
  replaceFile(followLinks(path), (file) => file.write(encode(text)), mode);
  reloadSystemd();
}

/** Removes the file, with the links that enable it. */
export function uninstallUnit({ path }: Unit): void {
  if (readOwnUnit(path) === undefined) return;

  for (const link of linksTo(path)) remove(link);
  remove(path);
  reloadSystemd();
}
