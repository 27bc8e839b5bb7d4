import { basename } from "@std/path/posix";
import { runCommand } from "../lib/cli/command.ts";
import { UsageFailure } from "../lib/cli/options.ts";
import { print, tell } from "../lib/cli/output.ts";
import { quote } from "../lib/failure.ts";
import { describeLaunch } from "../lib/firejail/describe.ts";
import { inspectHost } from "../lib/firejail/host.ts";
import { rawArguments } from "../lib/linux/self.ts";
import { X11_MODES } from "../lib/viewer/display.ts";
import { Session } from "../lib/viewer/session.ts";
import { splitWrapped, WRAPPER_FLAG } from "../lib/viewer/wrapper.ts";

const command = {
  name: "firedoor-open",
  usage: ["[OPTION]... [--] FILE..."],
  description: `Open files in a viewer that sees those files and nothing else of yours, and has no network.
FILE is a path, a file:// URI, or - for standard input.
The exit status is the viewer's; 125 for a refusal, 126 or 127 for a viewer that cannot be run or found.`,
  options: {
    viewer: { value: "PROGRAM", help: "the program to run (default: by the file's type)" },
    "viewer-arg": { value: "ARG", repeatable: true, help: "an argument for the viewer, put before the files" },
    write: { help: "let the viewer change the files" },
    x11: {
      value: "MODE",
      choices: X11_MODES,
      help: `how much of X11 the viewer gets (default: none on Wayland, else host)
  host    your X server, with all its windows and keys
  xephyr  an X server of its own, in a window
  xorg    your X server, as an untrusted client
  none    nothing`,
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

const [first, wrapper, ...typed] = rawArguments();
const isWrapped = first === WRAPPER_FLAG && wrapper !== undefined;

await runCommand(command, async (options, operands) => {
  if (operands.length === 0 && !isWrapped) throw new UsageFailure("no file is named");
  const { viewer, "viewer-arg": viewerArgs, write, x11, "dry-run": dryRun } = options;
  await using session = new Session(inspectHost(), (message) => tell(command, message));
  await session.prepare({ operands, viewer, viewerArgs, write, x11, dryRun, ...isWrapped && splitWrapped(typed) });
  if (!dryRun) return await session.run();
  for (const { given, note } of session.files) if (note) print(`# ${quote(given)} is ${note}`);
  if (x11 === "xephyr" || x11 === "xorg") {
    print(`# --x11 ${x11} replaces the display and the cookie below at the start`);
  }
  print(session.launches.map(describeLaunch).join("\n\n"));
  return 0;
}, isWrapped ? [`--viewer=${basename(wrapper)}`] : rawArguments());
