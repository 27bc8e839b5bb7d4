// The shim's side: it opens what the arguments name, and asks the broker.

import { basename } from "@std/path/posix";
import { Failure } from "../failure.ts";
import { type Descriptor, O, open } from "../linux/descriptor.ts";
import { attempt, SystemError } from "../linux/libc.ts";
import { whenReady } from "../linux/poll.ts";
import { environment } from "../linux/self.ts";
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
  SOCKET_VARIABLE,
} from "../shared/protocol/messages.ts";

type Opened = Argument & { file?: Descriptor };

function openFile(operand: string): Opened {
  if (operand === STDIN) {
    throw new Failure("cannot hand over standard input: save it as a file first");
  }
  const { given, path } = resolveOperand(operand);
  return { isFile: true, text: basename(given), file: open(path, O.NONBLOCK) };
}

const exists = (path: string) => path !== "" && attempt(() => stat(path)) !== undefined;

async function ask(
  request: Omit<Request, "arguments">,
  args: readonly Opened[],
  socketPath = environment()[SOCKET_VARIABLE],
): Promise<number> {
  if (!socketPath) {
    throw new Failure("cannot ask the broker: this sandbox was not started by firedoor-broker");
  }
  const files = args.flatMap(({ file }) => file?.fd ?? []);
  if (files.length > LIMITS.files) {
    throw new Failure(`cannot hand over ${files.length} files: the limit is ${LIMITS.files}`);
  }
  let socket: Descriptor;
  try {
    socket = connect(socketPath);
  } catch (error) {
    throw error instanceof SystemError
      ? new Failure(`cannot reach the broker, which may have ended: ${error.reason}`)
      : error;
  }
  // A broker that hangs up early has said why.
  attempt(() =>
    send(socket, encodeRequest({ ...request, arguments: [...args] }), [
      ...request.hasStreams ? [0, 1, 2] : [],
      ...files,
    ])
  );
  for (const signal of request.hasStreams ? RELAYED : []) {
    onSignal(signal, () => attempt(() => send(socket, encodeSignal(signal))));
  }
  for (const reader = new FrameReader();;) {
    await whenReady(socket.fd);
    const bytes = receive(socket)?.bytes;
    if (bytes?.length === 0) throw new Failure("cannot get an answer: the broker has ended");
    for (const frame of bytes ? reader.push(bytes) : []) {
      const { code, status, message } = decodeReply(frame);
      if (code !== "started" && code !== "exited") throw new Failure(message, status);
      return status;
    }
  }
}

/** Asks the broker to launch a program, and gives the status to exit with. An argument that names a file is one. */
export function requestLaunch(
  program: string,
  args: readonly string[],
  socket?: string,
): Promise<number> {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const classify = (text: string, index: number): Opened =>
    /^file:\//i.test(text) || ((index > end || text[0] !== "-") && exists(text))
      ? openFile(text === STDIN ? "./-" : text)
      : { isFile: false, text };
  return ask(
    { verb: "launch", subject: program, hasStreams: true },
    args.map(classify).filter((_, index) => index !== end),
    socket,
  );
}

/** Asks the broker to open files, or one URL, and gives the status to exit with. */
export function requestOpen(operands: readonly string[], socket?: string): Promise<number> {
  const [first] = operands;
  if (operands.length === 1 && /^(?!file:)[a-z][a-z\d+.-]*:/i.test(first) && !exists(first)) {
    return ask({ verb: "url", subject: first, hasStreams: false }, [], socket);
  }
  if (operands.length === 0) throw new Failure("no file or URL is named");
  return ask({ verb: "open", subject: "", hasStreams: false }, operands.map(openFile), socket);
}
