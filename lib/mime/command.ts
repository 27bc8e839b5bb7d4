import { X11_MODES } from "../shared/display/display.ts";

/** The command line of `firedoor-mime`. */
export const command = {
  name: "firedoor-mime",
  summary: "make the sandboxed viewer the desktop's default",
  description: `Make firedoor-open the desktop's default for file types, and undo that.
TYPE is a MIME type, an extension such as .pdf, or a family such as "image/*".
A new registration has the doors save, companions, "print ask" and "url https http mailto ask".`,
  actions: {
    register: {
      operands: "TYPE...",
      options: [
        "viewer",
        "viewer-arg",
        "x11",
        "write",
        "allow",
        "strict",
        "defaults",
        "mailcap",
        "system",
        "dry-run",
      ],
      help: "open these types in the sandbox",
    },
    unregister: {
      operands: "[TYPE]...",
      options: ["system", "dry-run"],
      help: "bring back the earlier defaults (default: of all types)",
    },
    status: {
      operands: "[TYPE|FILE]...",
      options: ["json", "system"],
      help: "show which handler wins, and why (default: for the registered types)",
    },
    wrap: {
      operands: "PROGRAM",
      options: ["broker", "system", "dry-run"],
      help: "sandbox the program also when it is typed or started from the menu",
    },
    unwrap: { operands: "PROGRAM", options: ["system", "dry-run"], help: "undo wrap" },
  },
  options: {
    viewer: {
      value: "PROGRAM",
      help: "the viewer (default: the one that the type has, else the viewer table's)",
    },
    "viewer-arg": { value: "ARG", repeatable: true, help: "an argument for that viewer" },
    x11: { value: "MODE", choices: X11_MODES, help: "as for firedoor-open" },
    write: { help: "let the viewer change the file" },
    allow: { value: "RULE", repeatable: true, help: "one more door, as for firedoor-open" },
    strict: { help: "give no doors but those of --allow and --write" },
    defaults: { help: "add the types of the viewer table, but for text and web pages" },
    mailcap: { help: "write mailcap lines too, for mutt" },
    broker: {
      help: "run the program under its own profile with firedoor-broker, and not as a viewer",
    },
    system: { help: "act for all users" },
    "dry-run": { help: "print the changes, and make none" },
    json: { help: "print the status as JSON" },
  },
  examples: [
    [
      "firedoor-mime register .pdf 'image/*'",
      "Keep the present viewers of these types, now sandboxed.",
    ],
    ["firedoor-mime register --write .odt", "Let edits to these documents reach the original."],
    ["firedoor-mime status letter.pdf", "See what a double-click on that file would start."],
    ["firedoor-mime wrap okular", `Sandbox "okular a.pdf" in a terminal too.`],
    ["firedoor-mime unregister", "Bring back every earlier default."],
  ],
} as const;
