// How `explain` sees what a command tries. A script stands above the starter, inside the sandbox and
// with no more rights than the command. A seccomp filter makes each call that takes a path or an
// address wait for it. It checks whether the call will fail, notes that, and lets the call go on
// unchanged. So it sees static programs and children, needs no ptrace, and can allow nothing.
//
// It is in Perl because every Debian has that, and because Deno does not start under `--memory`.

import { Failure } from "../../failure.ts";
import type { Sandbox } from "../../firejail/sandbox.ts";
import { encode } from "../../linux/bytes.ts";
import { type Descriptor, memoryFile } from "../../linux/descriptor.ts";
import { isExecutable } from "../../linux/find_program.ts";
import { PERL } from "../perl.ts";
import { NOTES_FD } from "../starter.ts";
import SCRIPT from "./tracer.pl" with { type: "text" };

/** Perl crashes in an address space of 8M. */
const LEAST_MEMORY = 16 << 20;

/** The descriptor that Perl reads the script from. */
export const SCRIPT_FD = 9;

/** Opens the script, to be passed as `SCRIPT_FD`. */
export function openTracer(): Descriptor {
  const file = memoryFile("tracer", encode(SCRIPT));
  file.seek(0);
  return file;
}

/** The same sandbox, with the tracer around its starter. */
export function withTracer(sandbox: Sandbox): Sandbox {
  if (!isExecutable(PERL)) throw new Failure(`cannot explain the run: there is no ${PERL}`);
  if ((sandbox.limits?.memory ?? Infinity) < LEAST_MEMORY) {
    throw new Failure("cannot explain the run: that takes a memory limit of 16M or more");
  }

  // With -t, Perl ignores the PERL5OPT and PERL5LIB that are meant for the command.
  const tracer = [PERL, "-t", "-C0", `/dev/fd/${SCRIPT_FD}`, String(NOTES_FD), Deno.build.arch];
  const { command, descriptors = [], limits } = sandbox;
  const processes = limits?.processes === undefined ? undefined : limits.processes + 1;
  return {
    ...sandbox,
    command: [...tracer, ...command],
    descriptors: [...descriptors, SCRIPT_FD],
    limits: { ...limits, processes },
  };
}
