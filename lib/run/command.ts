import type { Values } from "../shared/cli/options.ts";
import { variablesOf } from "../shared/cli/variables.ts";
import { DRIVER_NAMES } from "./drivers/names.ts";
import type { Policy } from "./policy.ts";
import { parseCount, parseDuration, parseSize } from "../shared/cli/units.ts";

/** The command line of `firedoor-run`. */
export const command = {
  name: "firedoor-run",
  summary: "run one command under a policy",
  usage: ["[OPTION]... [--] COMMAND [ARG]..."],
  description:
    `Run a command without network or sight of your files, in a fresh folder that is removed afterwards.
The exit status is the command's; 124 for a timeout, 125 for a refusal or a failure of the sandbox,
126 or 127 for a command that cannot be run or found.`,
  options: {
    read: { value: "PATH", repeatable: true, help: "show a file or folder, read-only" },
    write: {
      value: "PATH",
      repeatable: true,
      help: "show a file or folder, writable; a missing file is made",
    },
    "base-dir": { value: "DIR", help: "where the working directory is made (default: /tmp)" },
    cwd: { value: "DIR", help: "work in this granted folder instead" },
    tmp: { help: "give it a private, writable /tmp that is thrown away" },
    "tmp-size": { value: "SIZE", help: "how much that may hold (default: 1G)" },
    user: { value: "NAME", help: "run it as this account; for root" },
    net: { help: "allow the network" },
    "allow-host": {
      value: "HOST[:PORT]",
      repeatable: true,
      help: "allow only this host, or *.DOMAIN, through a proxy (default ports: 80 and 443)",
    },
    env: { value: "NAME[=VALUE]", repeatable: true, help: "set a variable, or pass yours on" },
    "inherit-env": { help: "pass all variables on, but for loader hooks and credentials" },
    timeout: { value: "TIME", help: "end the command after this time, such as 0.5s, 30s or 2h" },
    "idle-timeout": { value: "TIME", help: "end it after this time without output" },
    "kill-after": { value: "TIME", help: "the time between TERM and KILL (default: 2s)" },
    memory: { value: "SIZE", help: "limit each process's address space, such as 256M" },
    "total-memory": {
      value: "SIZE",
      help: "end it if its processes and throwaway folders use more, together",
    },
    "cpu-time": { value: "TIME", help: "limit each process's CPU time" },
    "file-size": { value: "SIZE", help: "limit the size of each file that it writes" },
    processes: { value: "N", help: "limit its processes and threads" },
    explain: { help: "afterwards, list what was blocked and the options that would allow it" },
    json: { help: "print one result as JSON, with the output in it" },
    "max-output": {
      value: "SIZE",
      help: "how much of each stream --json and --silent-ok keep (default: 1M)",
    },
    "silent-ok": { help: "print only if the command fails" },
    lock: { value: "NAME", help: "refuse to run while another run holds this name" },
    driver: {
      value: "NAME",
      choices: DRIVER_NAMES,
      help: `what builds the walls: ${DRIVER_NAMES.join(", ")} (default: firejail)`,
    },
    image: { value: "NAME", help: "the image for podman or docker; it is pulled if it is missing" },
    "dry-run": { help: "print the driver's command, and start nothing" },
  },
  examples: [
    [
      "firedoor-run --read ~/a.pdf --memory 1G pdftotext ~/a.pdf -",
      "Convert a file that you do not trust.",
    ],
    [
      "firedoor-run --silent-ok --lock feed --timeout 5m --net --write ~/feed ~/bin/fetch",
      "Run a job from cron.",
    ],
  ],
  startsCommand: () => true,
  runsProgram: true,
} as const;

/** The options of one call of `firedoor-run`. */
export type RunFlags = Values<typeof command.options>;

function parseSeconds(text: string, option: string): number {
  return parseDuration(text, option) / 1000;
}

/** The policy that a command line stands for. */
export function policyOf(options: RunFlags): Policy {
  const value = (name: keyof RunFlags, parse: (text: string, option: string) => number) => {
    const text = options[name];
    return typeof text === "string" ? parse(text, name) : undefined;
  };

  return {
    driver: options.driver,
    image: options.image,
    read: options.read,
    write: options.write,
    baseDir: options["base-dir"],
    cwd: options.cwd,
    tmp: options.tmp,
    tmpSize: value("tmp-size", parseSize),
    user: options.user,
    net: options.net,
    allowHosts: options["allow-host"].length > 0 ? options["allow-host"] : undefined,
    env: variablesOf(options.env),
    inheritEnv: options["inherit-env"],
    timeoutMs: value("timeout", parseDuration),
    idleTimeoutMs: value("idle-timeout", parseDuration),
    killAfterMs: value("kill-after", parseDuration),
    memory: value("memory", parseSize),
    totalMemory: value("total-memory", parseSize),
    cpuSeconds: value("cpu-time", parseSeconds),
    fileSize: value("file-size", parseSize),
    processes: value("processes", parseCount),
    lock: options.lock,
    explain: options.explain,
  };
}
