// The two ways to narrow X11. Firejail has options for both, but its Xephyr takes any client, loses
// the program's exit status and exits 0 when it is missing, and its untrusted cookie is void on a
// server that trusts the user.

import { Failure, NOT_FOUND, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { decode } from "../../linux/bytes.ts";
import { type Descriptor, pipe } from "../../linux/descriptor.ts";
import { findProgram } from "../../linux/find_program.ts";
import { capture, type Child, spawn } from "../../linux/process.ts";
import { environment } from "../../linux/self.ts";
import { stat } from "../../linux/stat.ts";
import { type Display, x11Display } from "./display.ts";
import { complaintIn, openLog, writeCookie } from "./x_server_files.ts";

/** The opening request: little-endian, protocol 11.0, no authorisation. */
const GREETING_WITHOUT_COOKIE = [0x6c, 0, 11, 0, 0, 0, 0, 0, 0, 0, 0, 0];
/** The first byte of the reply, for a client that is let in. */
const ACCEPTED = 1;

const XEPHYR_OPTIONS = [
  ["-nolisten", "tcp"],
  ["-extension", "MIT-SHM"],
  ["-noreset"],
  ["-br"],
  ["-resizeable"],
  ["-screen", "1024x768"],
];

function requireTool(name: string, mode: string): string {
  const path = findProgram(name);
  if (!path) throw new Failure(`cannot use --x11 ${mode}: ${name} is not installed`, NOT_FOUND);
  return path;
}

/** Whether the X server at `socket` lets this user in without any cookie. */
async function trustsUser(socket: string): Promise<boolean> {
  using connection = await Deno.connect({ transport: "unix", path: socket });
  await connection.write(Uint8Array.from(GREETING_WITHOUT_COOKIE));

  const reply = new Uint8Array(8);
  await connection.read(reply);
  return reply[0] === ACCEPTED;
}

/** The session's X server as an untrusted client sees it. The new cookie goes into `folder`. */
export async function untrustedDisplay(
  outer: Display,
  folder: string,
  host: Host,
): Promise<Display> {
  const xauth = requireTool("xauth", "xorg");
  if (await trustsUser(outer.read[0])) {
    throw new Failure(
      `cannot use --x11 xorg: the X server trusts you without a cookie (see "xhost"), ` +
        "so it would trust the viewer; use --x11 xephyr",
    );
  }

  const cookie = `${folder}/Xauthority`;
  const argv = [xauth, "-q", "-f", cookie, "generate", outer.env.DISPLAY, ".", "untrusted"];
  const { status, output } = capture({ argv, env: outer.env })();
  if (status !== 0 || !stat(cookie)?.size) {
    const said = output.trim().split("\n").at(-1)!;
    throw new Failure(`cannot use --x11 xorg: xauth says ${quote(said)}; use --x11 xephyr`);
  }

  return x11Display(outer.env.DISPLAY, cookie, host)!;
}

interface XephyrOptions {
  xephyr: string;
  setpriv: string;
  /** The display that its window is on. */
  outer: Display;
  title: string;
  cookie: string;
  log: Descriptor;
  /** A pipe's end, which is closed here. Xephyr writes its number to it once it listens. */
  numberPipe: Descriptor;
}

function spawnXephyr(options: XephyrOptions): Child {
  const { xephyr, setpriv, outer, title, cookie, log } = options;
  using writer = options.numberPipe;

  const diesWithUs = [setpriv, "--pdeathsig", "TERM"];
  const server = [xephyr, "-displayfd", `${writer.fd}`, "-auth", cookie, "-title", title];
  const argv = [...diesWithUs, ...server, ...XEPHYR_OPTIONS.flat()];
  const env = { ...environment(), ...outer.env };
  return spawn({ argv, env, keep: [writer] }, { stdin: "null", stdout: "null", stderr: log });
}

/** Starts an X server in a window of the session's. It ends when disposed, or with this process. */
export async function nestedDisplay(
  outer: Display,
  folder: string,
  host: Host,
  title: string,
): Promise<Display & AsyncDisposable> {
  const [xephyr, setpriv] = ["Xephyr", "setpriv"].map((name) => requireTool(name, "xephyr"));

  const cookie = writeCookie(folder);
  using log = openLog(folder);
  const ends = pipe();
  using reader = ends.reader;
  const numberPipe = ends.writer;
  const server = spawnXephyr({ xephyr, setpriv, outer, title, cookie, log, numberPipe });
  const stop = async () => {
    server.kill("SIGTERM");
    await server.status;
  };

  const number = decode(reader.readAll(64)).trim();
  const display = x11Display(`:${number}`, cookie, host);
  if (display) return { ...display, [Symbol.asyncDispose]: stop };

  await stop();
  throw new Failure(`cannot use --x11 xephyr: Xephyr says ${quote(complaintIn(log.name))}`);
}
