// How firedoor sees what a command tries. A script stands above the command, inside the sandbox and
// with no more rights than it has. A seccomp filter makes each call that takes a path or an address
// wait for the script, which notes it and lets it go on unchanged. So it sees static programs and
// children, needs no ptrace, and can allow nothing.
//
// It is in Perl because every Debian has that, and because Deno does not start under a limit on its
// address space.

import { encode } from "../../linux/bytes.ts";
import { type Descriptor, memoryFile } from "../../linux/descriptor.ts";
import TRACER from "./tracer.pl" with { type: "text" };

/** Where Perl has to be. The command's `PATH` has no say. */
export const PERL = "/usr/bin/perl";

/** The descriptor that Perl reads the script from. */
export const SCRIPT_FD = 9;

/** Opens the script, to be passed as `SCRIPT_FD`. `noting` is the Perl that says what to note. */
export function openTracerScript(noting: string): Descriptor {
  const file = memoryFile("tracer", encode(TRACER + noting));
  file.seek(0);
  return file;
}

/** The words to put before a command, for notes on that descriptor. */
export function tracerCommand(notesFd: number, perl: string = PERL): string[] {
  // With -t, Perl ignores the PERL5OPT and PERL5LIB that are meant for the command.
  return [perl, "-t", "-C0", `/dev/fd/${SCRIPT_FD}`, String(notesFd), Deno.build.arch];
}
