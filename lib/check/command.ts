import { DRIVER_NAMES } from "../run/drivers/names.ts";

/** The command line of `firedoor-check`. */
export const command = {
  name: "firedoor-check",
  summary: "prove the sandbox on this machine",
  usage: ["[--viewer PROGRAM] [--allow RULE]... [--json]", "--driver NAME [--image NAME] [--json]"],
  description: "Prove the sandbox of firedoor-open on this machine. " +
    "It plants canaries, looks for them from inside,\n" +
    "and prints each promise as held or broken. " +
    "It also names what on this machine is in the way, with the fix.\n" +
    "With --driver, prove the sandbox of firedoor-run instead.\n" +
    "On Wayland, a promise is open where the compositor itself does not restrict sandboxes.\n" +
    "The exit status is 1 if a promise is broken or cannot be tested.",
  options: {
    viewer: {
      value: "PROGRAM",
      help: "check this program's sandbox (default: that of each installed viewer)",
    },
    allow: {
      value: "RULE",
      repeatable: true,
      help: "open a door, as firedoor-open does, and check what it opens and what stays closed",
    },
    driver: {
      value: "NAME",
      choices: DRIVER_NAMES,
      help: `check firedoor-run's walls under this driver: ${DRIVER_NAMES.join(", ")}`,
    },
    image: { value: "NAME", help: "the image for podman or docker; it is pulled if it is missing" },
    json: { help: "print the report as JSON" },
  },
  examples: [
    ["firedoor-check", "Check each installed viewer."],
    ["firedoor-check --viewer okular", "See what a change to firedoor-okular.local has opened."],
    ["firedoor-check --allow save --allow 'url https'", "Check with two doors open."],
    ["firedoor-check --driver bubblewrap", "Check firedoor-run on a machine without firejail."],
  ],
} as const;
