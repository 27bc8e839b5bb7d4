// A request as it has arrived: what a connection hands to the broker.

import type { Descriptor } from "../linux/descriptor.ts";
import type { Reply, Request } from "../shared/protocol/messages.ts";

/** A request with its descriptors. They are closed once it is answered. */
export interface Call extends Request {
  streams: Descriptor[];
  files: Descriptor[];
  /**
   * The signals that the caller has sent, and that no program has taken yet. A caller that leaves
   * sends SIGHUP.
   */
  signals: Set<Deno.Signal>;
  /** Set by the handler once a program takes them. */
  onSignal?: (signal: Deno.Signal) => void;
}

/** What a connection needs of the broker. */
export interface Handler {
  answer(call: Call): Promise<Reply>;
  /** Notes a refusal that no request has led to. */
  note(message: string): void;
}

/** What a call names, for people to read: its program or URL, then its arguments. */
export function wordsOf({ verb, subject, arguments: args }: Call): string[] {
  const words = args.map(({ text }) => text);
  return verb === "open" ? words : [subject, ...words];
}

/** Closes the broker's copies of a call's descriptors. */
export function closeDescriptors({ streams, files }: Call): void {
  for (const descriptor of [...streams, ...files]) descriptor[Symbol.dispose]();
}

/** Gives a signal to the call's program, or keeps it until there is one. */
export function signalCall(call: Call, signal: Deno.Signal): void {
  if (call.onSignal) call.onSignal(signal);
  else call.signals.add(signal);
}
