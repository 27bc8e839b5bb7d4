// Layer 2 of the protocol: fields that each end in NUL, of which the first is the version.
// See docs/protocol.md.

import { Failure, quote } from "../../failure.ts";
import { decode, encode } from "../../linux/bytes.ts";
import { encodeFrame, type Frame } from "./frames.ts";

/** The variable that names the broker's socket inside a sandbox. */
export const SOCKET_VARIABLE = "FIREDOOR_SOCKET";

/** The types of frames. */
export const TYPE = { request: 1, reply: 2, signal: 3 } as const;

/** The signals that a waiting caller may relay. */
export const RELAYED: readonly Deno.Signal[] = [
  "SIGHUP",
  "SIGINT",
  "SIGQUIT",
  "SIGTERM",
  "SIGUSR1",
  "SIGUSR2",
  "SIGWINCH",
];

const VERSION = "1";

/** The first letter of an argument's field. */
const FILE_MARK = "f";
const WORD_MARK = "w";

/** How much of a reply's message is sent, in characters. */
const MAX_REPLY_TEXT = 2000;

/** A word, or the name of a file whose descriptor is passed. */
export interface Argument {
  isFile: boolean;
  text: string;
}

/** What a caller asks for. */
export interface Request {
  verb: "launch" | "open" | "url";
  /** The program or the URL. Empty for `open`. */
  subject: string;
  /** Whether the caller's three standard streams come before the files' descriptors. */
  hasStreams: boolean;
  arguments: Argument[];
}

/** The answer to a request. */
export interface Reply {
  code: "started" | "exited" | "refused" | "failed" | "malformed" | "unknown-type";
  /** What the caller should exit with. */
  status: number;
  message: string;
}

function frame(type: number, fields: readonly string[]): Uint8Array {
  return encodeFrame({ type, data: encode([VERSION, ...fields, ""].join("\0")) });
}

function fieldsOf({ data }: Frame): string[] {
  if (data.at(-1) !== 0) throw new Failure("a message's last field must end in NUL");

  const [version, ...fields] = decode(data).split("\0").slice(0, -1);
  if (version !== VERSION) {
    throw new Failure(
      `this speaks version ${VERSION} of the protocol, not ${quote(version.slice(0, 20))}`,
    );
  }
  return fields;
}

function encodeArgument({ isFile, text }: Argument): string {
  return (isFile ? FILE_MARK : WORD_MARK) + text;
}

function decodeArgument(field: string): Argument {
  const mark = field[0];
  if (mark !== FILE_MARK && mark !== WORD_MARK) {
    throw new Failure("an argument must start with f or w");
  }
  return { isFile: mark === FILE_MARK, text: field.slice(1) };
}

/** A request's frame. */
export function encodeRequest({ verb, subject, hasStreams, arguments: args }: Request): Uint8Array {
  return frame(TYPE.request, [verb, subject, hasStreams ? "1" : "0", ...args.map(encodeArgument)]);
}

/** Throws a `Failure` unless the frame holds a request. */
export function decodeRequest(message: Frame): Request {
  const [verb, subject, streams, ...rest] = fieldsOf(message);
  if (verb !== "launch" && verb !== "open" && verb !== "url") {
    throw new Failure("the verb must be launch, open or url");
  }
  if (streams !== "0" && streams !== "1") {
    throw new Failure("the field after the subject must be 0 or 1");
  }

  return { verb, subject, hasStreams: streams === "1", arguments: rest.map(decodeArgument) };
}

/** A reply's frame. */
export function encodeReply({ code, status, message }: Reply): Uint8Array {
  return frame(TYPE.reply, [code, String(status), message.slice(0, MAX_REPLY_TEXT)]);
}

/** Throws a `Failure` unless the frame holds a reply. */
export function decodeReply(message: Frame): Reply {
  const [code, status, text] = fieldsOf(message);
  if (message.type !== TYPE.reply || text === undefined) {
    throw new Failure("the broker's answer is no reply");
  }
  return { code: code as Reply["code"], status: Number(status), message: text };
}

/** A signal's frame. */
export function encodeSignal(signal: Deno.Signal): Uint8Array {
  return frame(TYPE.signal, [signal]);
}

/** Throws a `Failure` unless the frame names a signal that may be relayed. */
export function decodeSignal(message: Frame): Deno.Signal {
  const [name] = fieldsOf(message);
  const signal = RELAYED.find((each) => each === name);
  if (!signal) throw new Failure(`the signal must be one of ${RELAYED.join(", ")}`);
  return signal;
}
