// The shim's side: it opens what the arguments name, and asks the broker. What becomes of
// the request is told in lib/broker/broker.ts.

import { basename } from "@std/path/posix";
import { Failure } from "../failure.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { attempt, SystemError } from "../linux/libc.ts";
import { whenReady } from "../linux/poll.ts";
import { onSignal } from "../linux/signals.ts";
import { connect, receive, send } from "../linux/socket.ts";
import { stat } from "../linux/stat.ts";
import { resolveOperand, STDIN } from "../shared/cli/file_operand.ts";
import { FrameReader } from "../shared/protocol/frames.ts";
import { LIMITS } from "../shared/protocol/limits.ts";
import {
  type Argument,
  decodeReply,
  encodeRequest,
  encodeSignal,
  RELAYED,
  type Request,
} from "../shared/protocol/messages.ts";

/** An argument, with its descriptor if it is a file. */
type Opened = Argument & { file?: Descriptor };

const STANDARD_STREAMS = [0, 1, 2];
const FILE_URL = /^file:\//i;
const OTHER_URL = /^(?!file:)[a-z][a-z\d+.-]*:/i;

/** The options of `firedoor-open` that choose a viewer, and those with the value in a next word. */
const VIEWER_CHOICE = /^--(?:viewer|viewer-arg|x11)(?:=|$)/;
const VIEWER_CHOICE_WITHOUT_VALUE = /^--(?:viewer|viewer-arg|x11)$/;

function openFile(operand: string): Opened {
  if (operand === STDIN) {
    throw new Failure("cannot hand over standard input: save it as a file first");
  }
  const { given, path } = resolveOperand(operand);
  return { isFile: true, text: basename(given), file: open(path, O.NONBLOCK) };
}

function exists(path: string): boolean {
  return path !== "" && attempt(() => stat(path)) !== undefined;
}

/** The arguments before the first `--`, and those after it. */
function splitAtDashes(args: readonly string[]): { before: string[]; after: string[] } {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  return { before: args.slice(0, end), after: args.slice(end + 1) };
}

function connectToBroker(socketPath: string): Descriptor {
  try {
    return connect(socketPath);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    throw new Failure(`cannot reach the broker, which may have ended: ${error.reason}`);
  }
}

function relaySignals(socket: Descriptor): void {
  for (const signal of RELAYED) {
    onSignal(signal, () => attempt(() => send(socket, encodeSignal(signal))));
  }
}

/** The status in the broker's reply. Throws the reply's message unless a program has started. */
async function receiveStatus(socket: Descriptor): Promise<number> {
  const reader = new FrameReader();
  while (true) {
    await whenReady(socket.fd);
    const bytes = receive(socket)?.bytes;
    if (!bytes) continue;
    if (bytes.length === 0) throw new Failure("cannot get an answer: the broker has ended");

    const [frame] = reader.push(bytes);
    if (!frame) continue;

    const { code, status, message } = decodeReply(frame);
    if (code !== "started" && code !== "exited") throw new Failure(message, status);
    return status;
  }
}

async function ask(
  request: Omit<Request, "arguments"> & { arguments: Opened[] },
  socketPath: string | undefined,
): Promise<number> {
  if (!socketPath) {
    throw new Failure("cannot ask the broker: this sandbox was not started by firedoor-broker");
  }
  const files = request.arguments.flatMap(({ file }) => file?.fd ?? []);
  if (files.length > LIMITS.files) {
    throw new Failure(`cannot hand over ${files.length} files: the limit is ${LIMITS.files}`);
  }

  const socket = connectToBroker(socketPath);
  const descriptors = request.hasStreams ? [...STANDARD_STREAMS, ...files] : files;
  // A broker that hangs up early has said why.
  attempt(() => send(socket, encodeRequest(request), descriptors));

  if (request.hasStreams) relaySignals(socket);
  return await receiveStatus(socket);
}

/** An argument that names a file is one. Any other is a word. */
function fileOrWord(text: string): Opened {
  if (!FILE_URL.test(text) && !exists(text)) return { isFile: false, text };
  return openFile(text === STDIN ? "./-" : text);
}

/** Asks the broker to launch a program, and gives the status to exit with. */
export function requestLaunch(
  program: string,
  args: readonly string[],
  socket: string | undefined,
): Promise<number> {
  const { before, after } = splitAtDashes(args);
  const opened = [
    ...before.map((text) => text.startsWith("-") ? { isFile: false, text } : fileOrWord(text)),
    ...after.map(fileOrWord),
  ];
  return ask({ verb: "launch", subject: program, hasStreams: true, arguments: opened }, socket);
}

/** An opener's arguments without the options that choose a viewer, which is the broker's to do. */
function operandsOfOpener(args: readonly string[]): string[] {
  const { before, after } = splitAtDashes(args);
  const isChoice = (word: string, index: number) =>
    VIEWER_CHOICE.test(word) || VIEWER_CHOICE_WITHOUT_VALUE.test(before[index - 1] ?? "");
  return [...before.filter((word, index) => !isChoice(word, index)), ...after];
}

/** Asks the broker to open files, or one URL, and gives the status to exit with. */
export function requestOpen(args: readonly string[], socket: string | undefined): Promise<number> {
  const operands = operandsOfOpener(args);
  if (operands.length === 0) throw new Failure("no file or URL is named");

  const [first] = operands;
  const isLink = operands.length === 1 && OTHER_URL.test(first) && !exists(first);
  if (isLink) return ask({ verb: "url", subject: first, hasStreams: false, arguments: [] }, socket);

  const files = operands.map(openFile);
  return ask({ verb: "open", subject: "", hasStreams: false, arguments: files }, socket);
}
