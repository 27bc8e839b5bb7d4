/** What firedoor-run promises under every driver, by id, in the order of the report. */
export const RUN_PROMISES = {
  grants: "can read and write what is granted, and what it writes is yours",
  "read-only": "cannot change what is granted for reading, or the system",
  home: "does not see the rest of home",
  folders: "does not see /tmp, /mnt, /media or other folders",
  network: "has no network",
  sockets: "reaches no daemon's socket",
  processes: "sees no other process",
  environment: "gets no private environment variable",
  devices: "has no camera, keyboard or disk device",
  privileges: "has no capabilities, and cannot gain privileges",
  filter: "has a filter on risky system calls",
  ending: "leaves no process behind when it is stopped",
} as const;

/** The name of one of those, for programs. */
export type RunPromiseId = keyof typeof RUN_PROMISES;

/** One way in which a promise is broken, or one reason why it cannot be tested. */
export interface Finding {
  id: RunPromiseId;
  status: "broken" | "untested";
  detail: string;
}

/** The finding that a promise is broken. */
export function broken(id: RunPromiseId, detail: string): Finding {
  return { id, status: "broken", detail };
}

/** The finding that a promise cannot be tested. */
export function untested(id: RunPromiseId, detail: string): Finding {
  return { id, status: "untested", detail };
}
