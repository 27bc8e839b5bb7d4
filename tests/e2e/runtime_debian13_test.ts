import { assertEquals, assertMatch } from "@std/assert";
import { brokered, target } from "../rig/broker.ts";
import { succeeded } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";

const env = { NODE_OPTIONS: "--require ts-node/register", DENO_V8_FLAGS: "--no-such-flag" };

Deno.test("uutils' env changes no argument of a command", async () => {
  await using user = throwawayUser();
  for (const word of ["-S", "-Sa b", "-vSa", "--split-string=a b", "-i", "é"]) {
    // Inside a script, the word is out of reach of the env that starts the user's shell.
    const argv = ["bash", "-c", `firedoor-run printf '[%s]' '${word}'`];
    assertEquals(succeeded(await user.run(argv, { env })), `[${word}]`);
  }
  assertMatch(await user.sh("env --version"), /^uu_env|uutils/);
});

Deno.test("with uutils, the shim starts, and an app inherits the runtime's variables", async () => {
  await using user = throwawayUser();
  target("greet", `echo "hello $1"`);
  const argv = brokered(["launch greet wait"], `echo "$DENO_V8_FLAGS"; greet you`);
  assertEquals(succeeded(await user.run(argv, { env })), "--no-such-flag\nhello you\n");
});
