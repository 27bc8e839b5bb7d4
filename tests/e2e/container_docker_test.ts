import { assertEquals, assertMatch } from "@std/assert";
import { containerTests } from "../rig/container_tests.ts";
import { BUSYBOX, setUpDocker, startRootlessDocker } from "../rig/containers.ts";
import { succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const docker = await setUpDocker();
const command = ["firedoor-run", "--driver=docker", `--image=${BUSYBOX}`];

containerTests(docker);

Deno.test("a daemon that does not answer is named, with the drivers that would work", async () => {
  await using user = throwawayUser();
  const env = { DOCKER_HOST: `unix://${user.home}/gone.sock` };
  refused(await user.run([...command, "true"], { env }), /Cannot connect.*--driver firejail/);
});

Deno.test("under a daemon without root, written files are the caller's too", async () => {
  await using user = throwawayUser({ "out/.keep": "" });
  await using daemon = await startRootlessDocker(user);
  const { env } = daemon;

  const script = "touch ~/out/new $TMPDIR/new; grep CapBnd /proc/self/status";
  const output = succeeded(
    await user.run([...command, "--write=out", "sh", "-c", script], { env }),
  );
  assertMatch(output, /^CapBnd:\s0+$/m);
  assertEquals(await user.sh("stat -c %U out/new"), `${user.name}\n`);

  const timedOut = await user.run([...command, "--timeout=0.2", "sleep", "600"], { env });
  const left = succeeded(await user.run(["docker", "ps", "--all", "--quiet"], { env }));
  assertEquals([timedOut.status, left], [124, ""]);
});
