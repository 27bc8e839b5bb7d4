import { CONFIG_OPTION } from "../net/command.ts";

/** The statuses that the Linux Standard Base gives to an init script's failures. */
export const LSB = {
  dead: 1,
  stopped: 3,
  unimplemented: 3,
  unknown: 4,
  notRoot: 4,
  notInstalled: 5,
  notConfigured: 6,
  notRunning: 7,
} as const;

/** The command line of `firedoor-service`. */
export const command = {
  name: "firedoor-service",
  summary: "start and stop jailed services",
  description:
    `Start and stop the jailed services of jails.toml, and write their units and init scripts.
Without a NAME, an action is for every jail that has a command.
With --config, an action keeps to the jails of that file. Without it, "stop" and "status" are for every config's.
The exit status of "status" is 0 if all run, 1 if one has died, 3 if one is stopped, and 4 if that cannot be told.
That of the others is 3 for a jail that cannot reload, 4 without root, 5 for a missing program, 6 for a fault in the config, and 7 for a jail that does not run.`,
  actions: {
    start: {
      operands: "[NAME]...",
      options: ["config", "dry-run"],
      help: "bring the network up, and start the jails in the background",
    },
    stop: {
      operands: "[NAME]...",
      options: ["config", "dry-run"],
      help: "send TERM, wait, then kill",
    },
    restart: { operands: "[NAME]...", options: ["config", "dry-run"], help: "stop, then start" },
    reload: {
      operands: "NAME",
      options: ["config"],
      help: "send the jail's reload_signal, or run its reload_command",
    },
    status: {
      operands: "[NAME]...",
      options: ["config", "json"],
      help: "tell which jails run, and what is amiss",
    },
    logs: { operands: "NAME", options: ["config", "follow"], help: "print a jail's output" },
    run: {
      operands: "NAME",
      options: ["config", "dry-run"],
      help: "run a jail in the foreground, for a supervisor",
    },
    shell: {
      operands: "NAME [COMMAND]...",
      options: ["config"],
      help: "run a shell or a command in a running jail",
    },
    unit: {
      operands: "NAME",
      options: ["config", "init", "install", "uninstall", "dry-run"],
      help: "print a systemd unit or an init script",
    },
    bootstrap: {
      operands: "NAME",
      options: ["config", "from", "suite", "mirror", "dry-run"],
      help: "build the jail's chroot, and install its packages",
    },
  },
  options: {
    config: CONFIG_OPTION,
    "dry-run": { help: "print what would be done, and do nothing" },
    json: { help: "print JSON" },
    follow: { help: "go on printing what is added" },
    init: { value: "SYSTEM", choices: ["systemd", "sysv"], help: "systemd (the default) or sysv" },
    install: { help: "write the file to its place, and do not print it" },
    uninstall: { help: "remove that file" },
    from: { value: "JAIL", help: "copy this jail's chroot, and do not run debootstrap" },
    suite: { value: "SUITE", help: "the Debian release (default: this host's, else stable)" },
    mirror: { value: "URL", help: "the Debian mirror (default: this host's, else debootstrap's)" },
  },
  examples: [
    ["firedoor-service start", "Start every jail."],
    ["firedoor-service logs www --follow", "Watch a jail's output."],
    ["firedoor-service shell db -- su postgres -c psql", "Work inside a jail."],
    ["firedoor-service unit www --install", "Hand a jail over to systemd."],
  ],
  hasOwnStatuses: true,
} as const;
