/** The command line of `firedoor-shim`. */
export const command = {
  name: "firedoor-shim",
  summary: "ask the broker from inside a sandbox",
  usage: ["[--] PROGRAM [ARG]..."],
  description:
    `Inside a sandbox that firedoor-broker has started, ask the broker to run PROGRAM in a sandbox of its own.
Called by another name, it stands in for the program of that name. As xdg-open, it opens a file or a link.
The exit status is the program's under a rule with "wait", else 0 once it has started; 125 for a refusal.`,
  options: {},
  examples: [["firedoor-shim imv a.png", `Do what "imv a.png" does there.`]],
  startsCommand: () => true,
  runsProgram: true,
} as const;
