import { Failure, quote } from "../failure.ts";
import { stat } from "../linux/stat.ts";
import type { Sandbox } from "./sandbox.ts";
import { isLiteral } from "./spelling.ts";

const VARIABLE_NAME = /^[^=\0]+$/;

function requireProgram(program: string | undefined): void {
  // Firejail would start a shell for no program, read a dash as an option, and run what follows
  // "--" through a shell.
  if (!program || program.startsWith("-")) {
    throw new Failure(`cannot run ${quote(program ?? "")}: no program`);
  }
}

function requireProfile(path: string): void {
  const refusal = (why: string) => new Failure(`cannot use the profile ${quote(path)}: ${why}`);
  if (!path.startsWith("/") || !isLiteral(path)) {
    throw refusal("firejail needs a plain, absolute path");
  }
  if (stat(path)?.kind !== "file") throw refusal("there is no such file");
}

/** Refuses a sandbox that firejail would misread, or build with less than it asks for. */
export function validateSandbox(sandbox: Sandbox): void {
  const { command, profiles = [], env = {}, network, privileges } = sandbox;
  requireProgram(command[0]);

  for (const profile of profiles) requireProfile(profile);
  const reliesOnProfile = network === "profile" || privileges === "profile";
  if (reliesOnProfile && profiles.length === 0) {
    throw new Failure(
      "cannot leave the network or privileges to a profile: the sandbox names none",
    );
  }

  for (const name of Object.keys(env)) {
    if (!VARIABLE_NAME.test(name)) {
      throw new Failure(`cannot set the variable ${quote(name)}: that is no name`);
    }
  }
}
