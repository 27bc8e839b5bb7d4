/** The command line of `firedoor-check`. */
export const command = {
  name: "firedoor-check",
  summary: "prove the sandbox on this machine",
  usage: ["[--viewer PROGRAM] [--allow RULE]... [--json]"],
  description: "Prove the sandbox of firedoor-open on this machine. " +
    "It plants canaries, looks for them from inside,\n" +
    "and prints each promise as held or broken. " +
    "It also names what on this machine is in the way, with the fix.\n" +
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
    json: { help: "print the report as JSON" },
  },
  examples: [
    ["firedoor-check", "Check everything."],
    ["firedoor-check --viewer okular", "See what a change to firedoor-okular.local has opened."],
    ["firedoor-check --allow save --allow 'url https'", "Check with two doors open."],
  ],
} as const;
