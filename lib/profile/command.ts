import { CONFIG_OPTION } from "../net/command.ts";

/** The command line of `firedoor-profile`. */
export const command = {
  name: "firedoor-profile",
  summary: "explain, lint and tighten firejail profiles",
  description:
    `Read firejail profiles as firejail does, and tell what they allow and what is wrong with them.
NAME is a profile's name or a program's. The exit status of lint is 1 if it finds an error.`,
  actions: {
    explain: {
      operands: "NAME|FILE",
      options: ["json", "flat", "firejail-version"],
      help: "sum up what the sandbox allows",
    },
    why: {
      operands: "NAME|FILE PATH...",
      options: ["json", "firejail-version"],
      help: "tell if a path is hidden, read-only or writable, and by which line",
    },
    lint: {
      operands: "FILE|DIR...",
      options: ["json", "firejail-version"],
      help: "find what firejail refuses or silently skips",
    },
    tighten: {
      operands: "[COMMAND]...",
      options: ["jail", "config", "profile", "check", "deadline", "output"],
      help: "find the least privileges under which a command, or a --jail, passes --check",
    },
  },
  options: {
    jail: { value: "NAME", help: "try this stopped jail, on its real data; CHECK gets $JAIL_IP" },
    config: CONFIG_OPTION,
    profile: {
      value: "NAME|FILE",
      help: "the profile to start from (default: the jail's, or the one that firejail picks)",
    },
    check: { value: "CHECK", help: "a shell command that succeeds when the service works" },
    deadline: {
      value: "TIME",
      help: "how long the check is retried after each start (default: 10s)",
    },
    output: { value: "FILE", help: "write the profile there, and do not print it" },
    json: { help: "print JSON" },
    flat: { help: "print one equivalent profile, without includes" },
    "firejail-version": {
      value: "V",
      help: "read as this version does (default: the installed one)",
    },
  },
  examples: [
    ["firedoor-profile explain firefox", "See what Firefox's sandbox allows."],
    ["firedoor-profile why firefox ~/Documents", "Find the line that hides a folder."],
    ["firedoor-profile lint ~/.config/firejail", "Check your own profiles."],
    [
      "firedoor-profile tighten --check 'curl -sf localhost' nginx",
      "Find what a web server needs.",
    ],
    [
      "firedoor-profile tighten --jail www --check 'curl -sSf $JAIL_IP'",
      "Find what a jail needs.",
    ],
  ],
  startsCommand: (operands: readonly string[]) =>
    operands[0] === "tighten" && operands.length === 2,
} as const;
