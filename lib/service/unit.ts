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

/** A file for an init system. */
export interface Unit {
  path: string;
  mode: number;
  text: string;
  /** The command that makes the jail start at boot. */
  enable: string;
}

const MARK = "# Written by firedoor-service unit.";

/** Writes a word so that systemd reads it back unchanged in an `Exec` line. */
export function unitQuote(word: string): string {
  const text = word.replace(/[%$]/g, "$&$&");
  return /^[\w/.=:-]+$/.test(text) ? text : `"${text.replace(/["\\]/g, "\\$&")}"`;
}

function systemdUnit(
  { name, stop_timeout = 10 }: Jail,
  earlier: readonly string[],
  program: string,
  file: string,
): string {
  const others = earlier.map((each) => ` ${each}.service`).join("");
  return `${MARK}
[Unit]
Description=The jail ${name}
Documentation=man:firedoor-service(1)
Wants=network-online.target${others}
After=network-online.target netfilter-persistent.service nftables.service ufw.service firewalld.service${others}

[Service]
Type=notify
ExecStart=${[program, "run", `--config=${file}`, name].map(unitQuote).join(" ")}
Restart=on-failure
RestartSec=1
# TERM goes to firedoor-service alone, which passes it on.
KillMode=mixed
TimeoutStopSec=${stop_timeout + 10}

[Install]
WantedBy=multi-user.target
`;
}

function initScript(
  { name }: Jail,
  earlier: readonly string[],
  program: string,
  file: string,
): string {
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

jail() { ${shellQuote(program)} "$1" ${shellQuote(`--config=${file}`)} ${name}; }

case \${1:-} in
  start | stop | restart | status) jail "$1" ;;
  force-reload) jail restart ;;
  try-restart) ! jail status > /dev/null || jail restart ;;
  reload) echo "$0: a jail cannot reload; use restart" >&2; exit 3 ;;
  *) echo "Usage: $0 start|stop|restart|try-restart|force-reload|status" >&2; exit 2 ;;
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
  const earlier = jails.filter(({ name, command }) =>
    jail.after.includes(name) && command.length > 0
  ).map(({ name }) => `firedoor-${name}`);
  return init === "sysv"
    ? {
      path: `/etc/init.d/${id}`,
      mode: 0o755,
      text: initScript(jail, earlier, program, file),
      enable: `update-rc.d ${id} defaults`,
    }
    : {
      path: `/etc/systemd/system/${id}.service`,
      mode: 0o644,
      text: systemdUnit(jail, earlier, program, file),
      enable: `systemctl enable --now ${id}`,
    };
}

/** The links that enabling a unit has made. */
function linksTo(path: string): string[] {
  const below = (folder: string) =>
    attempt(() => readDir(folder))?.map((name) => `${folder}/${name}`) ?? [];
  return [
    ...below("/etc").filter((folder) => /\/rc.\.d$/.test(folder)),
    ...below("/etc/systemd/system"),
  ].flatMap(below)
    .filter((link) => attempt(() => readLink(link)) && followLinks(link) === followLinks(path));
}

/** Writes the file, or removes it with the links that enable it. One that somebody else has written is refused. */
export function placeUnit({ path, mode, text }: Unit, isWanted: boolean): void {
  const old = readText(path);
  if (old !== undefined && !old.includes(MARK)) {
    throw new Failure(`cannot change ${quote(path)}: firedoor has not written it`);
  }
  if (old === (isWanted ? text : undefined)) return;
  if (isWanted) {
    ensureDir(dirname(path), 0o755);
    replaceFile(followLinks(path), (file) => file.write(encode(text)), mode);
  } else [...linksTo(path), path].forEach(remove);
  if (stat("/run/systemd/system")) {
    startTool([requireTool("systemctl", "systemd"), "daemon-reload"])();
  }
}
