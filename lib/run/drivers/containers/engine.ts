// What Podman and Docker each have of their own, and how their programs are asked a question.

import { Failure, quote } from "../../../failure.ts";
import type { Account } from "../../../linux/account.ts";
import { decode } from "../../../linux/bytes.ts";
import { type Descriptor, memoryFile } from "../../../linux/descriptor.ts";
import { findProgram, isExecutable } from "../../../linux/find_program.ts";
import type { Invocation } from "../../../linux/process.ts";
import { realPath } from "../../../linux/files.ts";
import { environment } from "../../../linux/self.ts";

/** A container that is being planned. */
export interface Container {
  name: string;
  /** The path of the engine's program. */
  program: string;
  /** Whom the command runs as, in the host's numbers. */
  uid: number;
  gid: number;
  /** The further groups that it has. */
  groups: readonly number[];
  /** The descriptors that its command gets. */
  descriptors: readonly number[];
  /** Whether the engine itself runs without root. */
  isRootless: boolean;
}

/** One container engine. */
export interface Engine {
  name: "podman" | "docker";
  /** The variable that names another program than the one on `PATH`. */
  override: string;
  packageName: string;
  /** Whether a socket can be handed into a container, as the proxy needs. */
  passesSockets: boolean;
  /** Whether the starter notices that its caller has died, so that the container ends by itself. */
  reportsDirectly: boolean;
  /** Whether it takes a control group to count a container's processes apart from the user's. */
  countsProcessesByGroup: boolean;
  /** Throws a `Failure` if the engine's settings open a container, whatever its options say. */
  requirePlainSettings?(program: string, user: Account): void;
  /** Whether the engine runs without root. `ask` gives the output of its program. */
  isRootless(ask: (...words: string[]) => Promise<string>): Promise<boolean>;
  /** The options of `run` that the other engine spells otherwise, or does not need. */
  options(container: Container): string[][];
  /** The options of a throwaway folder that make it the command's. */
  ownFolder(container: Container): string;
  /** The options of a folder that is read-only, and shows nothing of what it covers. */
  emptyFolder: string;
  /** The first steps in the container, after which the descriptors are in place. */
  arrival(container: Container): string[];
  /** The words before the engine's: a script that runs those, and then removes the container. */
  keeper(container: Container): string[];
}

/** An engine would hand these sockets of systemd's into the container. */
const HANDED_IN = /^(?:NOTIFY_SOCKET|LISTEN_.*)$/;

const MESSAGE_LIMIT = 1 << 16;

/** The line in which an engine says why it gives up. Warnings come before it, and advice after. */
const ERROR_LINE = /^(?:\S*docker: |Error\b|ERROR\b)/;

/** What Docker prints after a complaint about its options. */
const USAGE_LINE = /^(?:$|Usage:|(?:See|Run) '.*--help')/;

/** The path of the engine's program. Throws a `Failure` that says why there is none. */
export function requireEngine({ name, override, packageName }: Engine): string {
  const named = Deno.env.get(override) || undefined;
  const found = named?.includes("/") ? named : findProgram(named ?? name);
  if (found && isExecutable(found)) {
    // The path of a snap's program is a link, whose name says what to run.
    return found.startsWith("/") ? found : realPath(found);
  }

  if (named === undefined) {
    throw new Failure(`${name} is not installed; install the ${packageName} package`);
  }
  throw new Failure(`${override} names ${quote(named)}, which is no program; correct or unset it`);
}

/** How to start an engine's program. It gets the caller's variables, which say where its data is. */
export function engineInvocation(argv: string[]): Invocation & { env: Record<string, string> } {
  const variables = Object.entries(environment()).filter(([name]) => !HANDED_IN.test(name));
  return { argv, env: Object.fromEntries(variables), cwd: "/", closesOthers: true };
}

/** A file for what an engine prints. */
export function newMessages(): Descriptor {
  return memoryFile("the engine's messages", new Uint8Array());
}

/** What has been printed to that file. */
export function readMessages(messages: Descriptor): string {
  messages.seek(0);
  return decode(messages.read(new Uint8Array(MESSAGE_LIMIT))).trim();
}

/** An engine's failure in words. */
export function complaintOf(engine: Engine, status: number, messages: string): string {
  const lines = messages.split("\n").filter((each) => !USAGE_LINE.test(each));
  const line = lines.find((each) => ERROR_LINE.test(each)) ?? lines.at(-1);
  const saying = line ? `, saying ${quote(line)}` : "";
  return `${engine.name} ended with status ${status}${saying}`;
}
