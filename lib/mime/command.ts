import { X11_MODES } from "../shared/display/display.ts";

/** The command line of `firedoor-mime`. */
export const command = {
  name: "firedoor-mime",
  summary: "make the sandboxed viewer the desktop's default",
  description: `Make firedoor-open the desktop's default for file types, and undo that.
TYPE is a MIME type, an extension such as .pdf, or a family such as "image/*".`,
  actions: {
    register: {
      operands: "TYPE...",
      options: ["viewer", "viewer-arg", "x11", "defaults", "system", "dry-run"],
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
      help: "sandbox the program also when its name is typed",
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
    defaults: { help: "add every type that an installed viewer of the table handles" },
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
    ["firedoor-mime status letter.pdf", "See what a double-click on that file would start."],
    ["firedoor-mime wrap okular", `Sandbox "okular a.pdf" in a terminal too.`],
    ["firedoor-mime unregister", "Bring back every earlier default."],
  ],
} as const;
