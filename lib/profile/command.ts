import { CONFIG_OPTION } from "../net/command.ts";

/** The command line of `firedoor-profile`. */
export const command = {
  name: "firedoor-profile",
  summary: "explain, lint, diagnose and tighten firejail profiles",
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
      options: ["fix", "dry-run", "json", "firejail-version"],
      help: "find what firejail refuses or silently skips",
    },
    diagnose: {
      operands: "COMMAND...",
      options: ["profile", "check", "ask", "deadline", "yes", "write", "json"],
      help: "find the lines under which a command fails, and the least that mends it",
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
    check: { value: "CHECK", help: "a shell command that succeeds when the program works" },
    ask: { help: "ask after each start whether the program works, for a fault in a window" },
    deadline: {
      value: "TIME",
      help: "how long each start has to pass the check (default: 10s), or to exit (default: 60s)",
    },
    yes: { help: "do not ask before running the program with fewer walls" },
    write: { help: "add the lines that mend it to your .local file" },
    output: { value: "FILE", help: "write the profile there, and do not print it" },
    fix: { help: "make the corrections that are certain, and list what is left" },
    "dry-run": { help: "print those corrections as a diff, and make none" },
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
    ["firedoor-profile diagnose --ask vlc film.mkv", "Find the line that breaks a program."],
    [
      "firedoor-profile lint --fix --dry-run old.profile",
      "See how an old profile would be mended.",
    ],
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
    ["diagnose", "tighten"].includes(operands[0]) && operands.length === 2,
} as const;
