/** The command line of `firedoor-broker`. */
export const command = {
  name: "firedoor-broker",
  summary: "let a jailed app start programs in jails of their own",
  usage: ["[--profile NAME|FILE] [--allow RULE]... [--log FILE] [--dry-run] [--] APP [ARG]..."],
  description:
    `Run an app in its usual firejail sandbox, and let it start other programs, each in a sandbox of its own.
Rules come from --allow, and from "#firedoor RULE" lines in the profile and its includes:
  launch PROGRAM [wait] [option=--NAME]... [scheme=NAME]...
  open TYPE...
  url SCHEME...
  connect HOST[:PORT]...   (for an app with "net none")
  save
  print [ask]
The first three also take "ask", to confirm each request, and "rate=N", for more launches a second.
The exit status is the app's; 125 for a refusal, 126 or 127 for an app that cannot be run or found.`,
  options: {
    profile: {
      value: "NAME|FILE",
      help: "the app's profile (default: the one that firejail picks)",
    },
    allow: { value: "RULE", repeatable: true, help: "a rule beyond the profile's" },
    env: { value: "NAME[=VALUE]", repeatable: true, help: "set a variable inside the sandbox" },
    log: { value: "FILE", help: "append each decision to this file (default: standard error)" },
    "dry-run": { help: "print the rules and the firejail command, and start nothing" },
  },
  examples: [
    [
      "firedoor-broker --allow 'open application/pdf image/*' firefox",
      "Open downloads in viewers that see one file.",
    ],
    [
      "firedoor-broker --allow 'url https http' thunderbird",
      "Send links to the browser's own sandbox.",
    ],
  ],
  startsCommand: () => true,
  runsProgram: true,
  notifies: true,
} as const;
