import { assertEquals, assertNotEquals } from "@std/assert";
import { override } from "../rig/files.ts";
import { sh } from "../rig/process.ts";
import { scriptViewer, throwawayUser } from "../rig/user.ts";

const DIRECTORY = { database: "/var/lib/extrausers" };
const NAMES = "whoami; id -gn; getent passwd $(id -u); bash -c 'echo ~root'";

override(
  "/etc/nsswitch.conf",
  (old) => old.replace(/^(passwd|group):.*/gm, "$1: files extrausers"),
);

Deno.test("an account from a directory has its names inside, and sees no other account", async () => {
  await using user = await throwawayUser({ doc: "" }, DIRECTORY);
  await using other = await throwawayUser({}, DIRECTORY);
  const outside = await user.sh(NAMES);
  assertEquals(outside.split("\n").slice(0, 2), [user.name, user.name]);

  assertEquals(await user.sh('firedoor-run sh -ec "$1"', NAMES), outside);
  assertEquals(await user.sh('firedoor-open "$@" doc', ...scriptViewer(NAMES)), outside);
  assertEquals((await user.sh("firedoor-run groups")).trim(), user.name);
  await user.sh("firedoor-check --viewer cat");

  for (const probe of [`id ${other.name}`, `cat ${DIRECTORY.database}/passwd`]) {
    await user.sh(probe);
    assertNotEquals((await user.run(["firedoor-run", "sh", "-c", probe])).status, 0, probe);
  }
});

Deno.test("a link in the place of the account's file brings nothing in", async () => {
  await using user = await throwawayUser(
    { secret: "private", ".cache/firedoor/.keep": "" },
    DIRECTORY,
  );
  await user.sh("ln -s ~/secret .cache/firedoor/passwd");
  assertEquals(await user.sh("firedoor-run sh -c 'whoami; ls ~'"), `${user.name}\n`);
  assertEquals(user.read("secret"), "private");
});

Deno.test("without nss_wrapper, such an account still runs commands", async () => {
  await using user = await throwawayUser({}, DIRECTORY);
  await sh("rm /usr/lib/*/libnss_wrapper.so*");
  const { status, stdout, stderr } = await user.run(["firedoor-run", "printenv", "USER"]);
  assertEquals([status, stdout, stderr], [0, `${user.name}\n`, ""]);
});
