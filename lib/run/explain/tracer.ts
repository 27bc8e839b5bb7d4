// The tracer of `explain`, which notes the calls that will fail.

import { Failure } from "../../failure.ts";
import type { Sandbox } from "../../firejail/sandbox.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { isExecutable } from "../../linux/find_program.ts";
import { openTracerScript, PERL, SCRIPT_FD, tracerCommand } from "../../shared/tracer/tracer.ts";
import { NOTES_FD } from "../starter.ts";
import FAILURES from "./failures.pl" with { type: "text" };

/** Perl crashes in an address space of 8M. */
const LEAST_MEMORY = 16 << 20;

/** Opens the script, to be passed as `SCRIPT_FD`. */
export function openTracer(): Descriptor {
  return openTracerScript(FAILURES);
}

/** The same sandbox, with the tracer around its starter. */
export function withTracer(sandbox: Sandbox): Sandbox {
  if (!isExecutable(PERL)) throw new Failure(`cannot explain the run: there is no ${PERL}`);
  if ((sandbox.limits?.memory ?? Infinity) < LEAST_MEMORY) {
    throw new Failure("cannot explain the run: that takes a memory limit of 16M or more");
  }

  const { command, descriptors = [], limits } = sandbox;
  const processes = limits?.processes === undefined ? undefined : limits.processes + 1;
  return {
    ...sandbox,
    command: [...tracerCommand(NOTES_FD), ...command],
    descriptors: [...descriptors, SCRIPT_FD],
    limits: { ...limits, processes },
  };
}
