import { assertEquals, assertMatch } from "@std/assert";
import { brokered, target } from "../rig/broker.ts";
import { eventually, start, succeeded } from "../rig/process.ts";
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

for (const driver of ["firejail", "bubblewrap"]) {
  const command = ["firedoor-run", `--driver=${driver}`];

  Deno.test(`where env stays as the parent, a signal still ends a run under ${driver}`, async () => {
    await using user = throwawayUser();
    const job = "trap 'echo bye; exit' TERM; echo ready; while :; do sleep 0.1; done 2> /dev/null";
    const { uid, home, env } = user;

    for (const signal of ["SIGTERM", "SIGKILL"]) {
      // `user.start` would put another env in between.
      await using running = start([...command, "sh", "-c", job], { uid, gid: uid, cwd: home, env });
      await eventually("the command", () => running.stdout);
      assertEquals(user.processes().find(({ pid }) => pid === running.pid).name, "env");

      running.kill(signal);
      await eventually("all to end", () => user.processes().length === 0);
      assertEquals((await running.result).stdout, "ready\nbye\n");
    }
  });

  Deno.test(`and there, a timeout gives a detached process its time under ${driver}`, async () => {
    await using user = throwawayUser();
    const tidy = `trap "sleep 0.3; echo bye; exit" TERM; while :; do sleep 0.1; done`;
    const options = ["--timeout=0.5", "--kill-after=1m", "--env=PERL5OPT=-Mmissing"];
    const script = `setsid sh -c '${tidy}' & sleep 99`;
    const { status, stdout } = await user.run([...command, ...options, "sh", "-c", script]);
    assertEquals([status, stdout], [124, "bye\n"]);
  });
}
