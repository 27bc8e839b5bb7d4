import { X11_MODES } from "../shared/display/display.ts";

/** The command line of `firedoor-open`. */
export const command = {
  name: "firedoor-open",
  summary: "open files in a viewer that sees nothing else",
  usage: ["[OPTION]... [--] FILE..."],
  description: "Open files in a viewer that sees those files and nothing else of yours, " +
    "and has no network.\n" +
    "FILE is a path, a file:// URI, or - for standard input. A folder is shown read-only.\n" +
    "The exit status is the viewer's; 125 for a refusal, " +
    "126 or 127 for a viewer that cannot be run or found.",
  options: {
    viewer: { value: "PROGRAM", help: "the program to run (default: by the file's type)" },
    "viewer-arg": {
      value: "ARG",
      repeatable: true,
      help: "an argument for the viewer, put before the files",
    },
    env: { value: "NAME[=VALUE]", repeatable: true, help: "set a variable, or pass yours on" },
    write: { help: "let the viewer change the files" },
    x11: {
      value: "MODE",
      choices: X11_MODES,
      help:
        `how much of X11 the viewer gets (default: host on X11; on Wayland none, or xwayland for a viewer that needs it)
  host      your X server, with all its windows and keys
  xephyr    an X server of its own, in a window of yours
  xorg      your X server, as an untrusted client
  xwayland  an X server of its own, in a Wayland window
  none      nothing`,
    },
    allow: {
      value: "RULE",
      repeatable: true,
      help: `what the viewer may ask firedoor-broker for, such as "url https"`,
    },
    "dry-run": { help: "print the firejail command, and start no viewer" },
  },
  examples: [
    ["firedoor-open 'Tom & Jerry.pdf'", "Show a PDF in the first PDF viewer that is installed."],
    ["firedoor-open --viewer feh --viewer-arg --fullscreen *.jpg", "Show pictures in feh."],
    ["firedoor-open --write form.pdf", "Fill in a form, and keep what is saved."],
    ["gpg -d letter.pdf.gpg | firedoor-open -", "Show what another program prints."],
  ],
  runsProgram: true,
  notifies: true,
} as const;
