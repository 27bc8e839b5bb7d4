import { DEFAULT_CONFIG } from "./config.ts";

/** The option that both commands take. */
export const CONFIG_OPTION = {
  value: "FILE",
  help: `the jails' description (default: ${DEFAULT_CONFIG})`,
} as const;

/** The command line of `firedoor-net`. */
export const command = {
  name: "firedoor-net",
  summary: "set up the bridge and firewall of jailed services",
  description:
    `Set up the bridge, the firewall rules and the port forwards of jailed services, and take them down.
It keeps its rules in chains of its own, and touches no others. It needs root.`,
  actions: {
    up: {
      operands: "",
      options: ["config", "dry-run", "json"],
      help: "make the network as the config says",
    },
    down: {
      operands: "",
      options: ["config", "dry-run", "json"],
      help: "take down the network of --config, or else all, whatever the configs say now",
    },
    status: {
      operands: "",
      options: ["config", "json"],
      help: "tell what differs from the config, and exit 1 if anything does",
    },
  },
  options: {
    config: CONFIG_OPTION,
    "dry-run": { help: "print the changes as commands, and make none" },
    json: { help: "print JSON" },
  },
  examples: [
    ["firedoor-net up --dry-run", "See the rules before they are applied."],
    [
      "firedoor-net status || firedoor-net up",
      "Bring published ports back after a firewall reload, and say why.",
    ],
  ],
} as const;
