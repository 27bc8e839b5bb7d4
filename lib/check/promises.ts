/** What firedoor-open promises, by id, in the order of the report. */
export const PROMISES = {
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

/** The name of a promise, for programs. */
export type PromiseId = keyof typeof PROMISES;
