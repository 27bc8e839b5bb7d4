// The man pages, made of the tables that drive the parsers.

import { type Command, optionRows, usageLines } from "../../shared/cli/command.ts";
import type { Options } from "../../shared/cli/options.ts";
import { DEFAULT_CONFIG } from "../../net/config.ts";
import { BRIDGE_KEYS, JAIL_KEYS, type Key } from "../../net/keys.ts";
import { COMMANDS } from "./commands.ts";
import type { Page, Section } from "./roff.ts";

function actionRows({ actions = {} }: Command<Options>): Section {
  return Object.entries(actions).map(([action, { operands, help }]) => {
    const term = `${action} ${operands}`.trim();
    return [term, help];
  });
}

function commandPage(command: Command<Options>): Page {
  const { name, summary, description, examples } = command;
  return {
    name,
    section: 1,
    summary,
    sections: {
      SYNOPSIS: usageLines(command).map((form) => `${name} ${form}`),
      DESCRIPTION: [description],
      ACTIONS: actionRows(command),
      OPTIONS: optionRows(command),
      EXAMPLES: examples,
    },
  };
}

function keyRows(keys: Readonly<Record<string, Key<unknown>>>): Section {
  return Object.entries(keys).map(([name, { form, help, isList }]) => {
    const shape = isList ? `a list, each item ${form}` : form;
    return [name, `${help}.\nIt is ${shape}.`];
  });
}

const JAILS_PAGE: Page = {
  name: "firedoor-jails",
  section: 5,
  summary: "jails.toml, which describes jailed services and their network",
  sections: {
    SYNOPSIS: [DEFAULT_CONFIG],
    DESCRIPTION: [
      "This TOML file of at most 256 KiB drives firedoor-net and firedoor-service. It has one " +
      "[bridge] table, and a [jail.NAME] table for each jail. An unknown key is an error. A jail " +
      "without a command is one that you start yourself.",
    ],
    "BRIDGE KEYS": keyRows(BRIDGE_KEYS),
    "JAIL KEYS": keyRows(JAIL_KEYS),
    EXAMPLES: [
      "jails-lighttpd.toml, jails-apache-postgresql.toml and jails-nginx-php.toml are in " +
      "share/firedoor/profiles, below the prefix.",
    ],
  },
};

const VIEWERS_PAGE: Page = {
  name: "firedoor-viewers",
  section: 5,
  summary: "viewers.conf, which chooses the viewer for each file type",
  sections: {
    SYNOPSIS: ["~/.config/firejail/firedoor/viewers.conf", "/etc/firedoor/viewers.conf"],
    DESCRIPTION: [
      "Each line is TYPE = COMMAND, COMMAND..., and firedoor-open runs the first of the commands " +
      "that is installed and can use the display. The user's file comes before the system's, " +
      "and that before the shipped one.",
      "A type without a line takes its family's, such as image/*, and then that of the type it " +
      "is a kind of. Double quotes keep spaces, commas and # in a word. A misspelt or repeated " +
      "type is an error. The limit is 256 KiB.",
    ],
    EXAMPLES: [" application/pdf = zathura, okular\n image/* = feh --scale-down"],
  },
};

const RULES_PAGE: Page = {
  name: "firedoor-rules",
  section: 5,
  summary: "the lines in a firejail profile that firedoor-broker obeys",
  sections: {
    SYNOPSIS: ["#firedoor RULE"],
    DESCRIPTION: [
      "A rule is a comment in a profile, or in any file that the profile includes, such as " +
      "~/.config/firejail/firefox.local.",
    ],
    RULES: [
      [
        "launch PROGRAM",
        "A command of that name runs PROGRAM under its own profile, with copies of the files " +
        "passed.",
      ],
      ["open TYPE...", "xdg-open hands files of these MIME types to firedoor-open."],
      [
        "url SCHEME...",
        "xdg-open hands links with these schemes to the desktop's handler, in its own sandbox.",
      ],
    ],
    MODIFIERS: [
      ["ask", "Confirm each request with zenity or kdialog."],
      ["rate=N", "Allow N launches a second."],
      [
        "wait",
        "For launch: pass the standard streams and signals, and return the program's status.",
      ],
      [
        "option=--NAME",
        "For launch: an option that may be passed. With = at its end, it takes any value that is " +
        "no path.",
      ],
      ["scheme=NAME", "For launch: URLs that may be passed."],
    ],
    EXAMPLES: [
      " #firedoor launch imv option=-f\n" +
      " #firedoor open application/pdf image/*\n" +
      " #firedoor url https mailto ask",
    ],
  },
};

/** A page for each command and each config file. */
export function manPages(): Page[] {
  return [...Object.values(COMMANDS).map(commandPage), JAILS_PAGE, VIEWERS_PAGE, RULES_PAGE];
}
