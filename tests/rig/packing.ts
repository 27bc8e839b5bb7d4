import { assertEquals } from "@std/assert";
import { packCommand } from "../../lib/firejail/pack_command.ts";
import { capture } from "../../lib/linux/process.ts";
import { awkwardWord, fc, holds } from "./property.ts";

const optionOfEnv = fc.constantFrom(
  "",
  "-",
  "--",
  "-S",
  "-Sa b",
  "-vSa b",
  "--split-string=a b",
  "-i",
  "-u",
  "A=b",
);

/** So many words that the last are packed apart from the first. One of those looks like an option of env. */
export const LATE_OPTION = ["/bin/echo", ...Array(4000).fill("some word"), "-Sa  b"];

/** Checks that commands which are packed for `envProgram` arrive unchanged, and leave no variable. */
export function checkPacking(envProgram) {
  const run = (words) => {
    const { command, env } = packCommand(words, envProgram);
    return capture({ argv: command, env })().output;
  };
  const arrives = (words) => {
    const script = 'printf "%s\\0" "$@"';
    assertEquals(run(["/bin/sh", "-c", script, "sh", ...words]).split("\0").slice(0, -1), words);
  };

  holds(
    60,
    fc.array(fc.oneof(awkwardWord, optionOfEnv), { minLength: 1, maxLength: 200, size: "max" }),
    arrives,
  );
  arrives(["'".repeat(100_000), "", "€".repeat(40_000)]);
  arrives(Array.from({ length: 4000 }, (_, index) => index % 100 ? `it's file ${index}` : ""));
  assertEquals(run(["/usr/bin/env"]), "");
  assertEquals(run(["/usr/bin/env", ...Array(4000).fill("--unset=ABSENT")]), "");
}
