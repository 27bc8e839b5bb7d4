import { concat } from "@std/bytes/concat";
import { Failure, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { spawnLaunch } from "../firejail/launch.ts";
import { planLaunch } from "../firejail/plan.ts";
import { decode } from "../linux/bytes.ts";
import { type Descriptor, pipe } from "../linux/descriptor.ts";
import { whenReady } from "../linux/poll.ts";
import type { Child } from "../linux/process.ts";
import type { OpenDoors } from "../open/request.ts";
import type { Findings } from "./probe.ts";

/** The probe's answer, among what firejail prints. */
const JSON_LINE = /^\{.*\}$/m;
const MOST_QUOTED = 300;
const PIECE_SIZE = 64 << 10;

/** Reads to the end without blocking: the doors are served meanwhile. */
async function readOutput(reader: Descriptor): Promise<string> {
  const pieces: Uint8Array[] = [];
  while (true) {
    await whenReady(reader.fd);
    const piece = reader.read(new Uint8Array(PIECE_SIZE));
    if (piece.length === 0) return decode(concat(pieces));
    pieces.push(piece);
  }
}

function start({ sandbox, locks }: OpenDoors, host: Host, output: Descriptor): Child {
  using writer = output;
  const streams = { stdin: "null", stdout: writer, stderr: writer } as const;
  return spawnLaunch(planLaunch(sandbox, host), streams, locks);
}

/** Runs a sandbox whose command is the probe, serves its doors, and gives the probe's answer. */
export async function runProbe(name: string, opened: OpenDoors, host: Host): Promise<Findings> {
  const ends = pipe();
  using reader = ends.reader;
  const child = start(opened, host, ends.writer);
  opened.serve?.(child);

  const output = await readOutput(reader);
  const status = await child.status;
  const answer = JSON_LINE.exec(output)?.[0];
  if (status !== 0 || !answer) {
    const said = quote(output.trim().slice(0, MOST_QUOTED));
    throw new Failure(`the sandbox of ${name} ends with ${status}, saying ${said}`);
  }
  return JSON.parse(answer);
}
