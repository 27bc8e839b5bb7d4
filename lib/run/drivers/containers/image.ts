// What is learned of an engine and an image before a run, and the pull of a missing image.

import { normalize } from "@std/path/posix";
import { Failure, quote } from "../../../failure.ts";
import { Descriptor } from "../../../linux/descriptor.ts";
import { runInBackground, spawn } from "../../../linux/process.ts";
import { requireTool } from "../../../linux/tool.ts";
import type { Preparation } from "../driver.ts";
import { complaintOf, type Engine, engineInvocation, newMessages, readMessages } from "./engine.ts";

/** An engine's program on this host. */
export interface Client {
  engine: Engine;
  program: string;
}

/** An image that the engine has. */
export interface Image {
  /** A name could come to mean another image before the container is made. */
  id: string;
  /** The places that it wants writable. */
  volumes: string[];
}

const STDERR = 2;

/** How long an engine may take to say that it works. */
const PATIENCE = "20";

/** Runs the engine's program. Gives its output, or throws a `Failure` with its complaint. */
export async function ask(
  { engine, program }: Client,
  words: readonly string[],
  { signal, watchdog, showsProgress }: Preparation,
): Promise<string> {
  using output = newMessages();
  using errors = newMessages();
  const terminal = showsProgress ? new Descriptor(STDERR, "standard error") : undefined;
  const streams = { stdout: terminal ?? output, stderr: terminal ?? errors };
  const child = spawn(engineInvocation([program, ...words]), { stdin: "null", ...streams });

  const stop = () => child.kill("SIGTERM");
  signal?.addEventListener("abort", stop);
  watchdog.guard(child.pid);
  const status = await child.status;
  watchdog.guard();
  signal?.removeEventListener("abort", stop);
  signal?.throwIfAborted();

  if (status !== 0) throw new Failure(complaintOf(engine, status, readMessages(errors)));
  return readMessages(output);
}

async function inspect(client: Client, name: string, preparation: Preparation): Promise<Image> {
  const words = ["image", "inspect", "--format={{.Id}} {{json .Config}}", name];
  const answer = await ask(client, words, { ...preparation, showsProgress: false });

  const found = /^(?<id>(?:sha256:)?[\da-f]{64}) (?<config>\{.*\}|null)$/.exec(answer)?.groups;
  if (!found) throw new Failure(`${quote(client.program)} does not answer as a container engine`);

  const volumes = Object.keys(JSON.parse(found.config)?.Volumes ?? {});
  return { id: found.id, volumes: volumes.map((path) => normalize(`/${path}/.`)) };
}

/** The image of that name, which is pulled if the engine lacks it. */
export async function fetchImage(
  client: Client,
  name: string,
  preparation: Preparation,
): Promise<Image> {
  try {
    return await inspect(client, name, preparation);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }

  try {
    await ask(client, ["pull", name], preparation);
    return await inspect(client, name, preparation);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    throw new Failure(`cannot get the image ${quote(name)}: ${error.message}`);
  }
}

/** Throws a `Failure` that says why, if the engine does not work for this user. */
export function requireWorking({ engine, program }: Client): void {
  using messages = newMessages();
  const argv = [requireTool("timeout", "coreutils"), PATIENCE, program, "ps", "--quiet"];
  const streams = { stdin: "null", stdout: "null", stderr: messages } as const;
  const status = runInBackground(engineInvocation(argv), streams)();
  if (status !== 0) throw new Failure(complaintOf(engine, status, readMessages(messages)));
}
