import type { Rule } from "../shared/rules/rule.ts";

/** What firedoor-open promises, by id, in the order of the report. */
const PROMISES = {
  file: "can read the file",
  "read-only": "cannot change the file or its settings",
  "save-as": "cannot save where the work would vanish",
  siblings: "does not see the files beside it",
  home: "does not see the rest of home",
  folders: "does not see /tmp, /mnt, /media or other folders",
  network: "has no network, and cannot be reached from one",
  dbus: "reaches no D-Bus of the desktop or the system",
  sockets: "reaches no daemon's socket",
  processes: "sees no other process",
  environment: "gets no private environment variable",
  devices: "has no camera, keyboard or disk device",
  privileges: "cannot gain privileges",
  wayland: "cannot watch or drive the rest of the Wayland desktop",
} as const;

/** What each door promises: first what it opens, and then what it leaves closed. */
const DOOR_PROMISES = {
  "save-opens": "save: a saved file arrives in Downloads, under a free name",
  "save-closed":
    "save: sees and overwrites nothing there; no link, hidden name or execute bit arrives",
  "print-opens": "print: can list the printers",
  "print-closed": "print: cannot administer, see other jobs, or reach the print server's socket",
  "companions-opens": "companions: can read a video's subtitles",
  "companions-closed":
    "companions: cannot change them, or read other files beside it, even by a link",
  "url-opens": "url: links of the named schemes are admitted",
  "url-closed": "url: other links are refused",
  "open-opens": "open: files of the named types are admitted",
  "open-closed": "open: other files are refused",
  "launch-opens": "launch: the named programs are admitted",
  "launch-closed": "launch: other programs and options are refused",
  "other-doors": "has no other door",
} as const;

/** The name of a promise, for programs. */
export type PromiseId = keyof typeof PROMISES | keyof typeof DOOR_PROMISES;

/** The promises that are made of a sandbox with these rules, each as its id and its words. */
export function promisesWith(rules: readonly Rule[]): [PromiseId, string][] {
  const isMade = (id: string) =>
    rules.some(({ verb }) => id.startsWith(`${verb}-`) || id === "other-doors");
  const ofDoors = Object.entries(DOOR_PROMISES).filter(([id]) => isMade(id));
  return [...Object.entries(PROMISES), ...ofDoors] as [PromiseId, string][];
}
