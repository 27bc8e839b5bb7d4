import { assert, assertEquals, assertMatch } from "@std/assert";
import { exists } from "../rig/files.ts";
import { sh } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";

await sh("dpkg --purge firejail-profiles firejail");

async function assertUsable(prefix) {
  assert(!exists("/usr/bin/firejail"));
  await using user = throwawayUser();
  assertEquals(await user.sh(`${prefix}/bin/firedoor-run --driver bubblewrap echo ran`), "ran\n");

  const table = await user.sh(`${prefix}/bin/firedoor-check --driver bubblewrap`);
  assertMatch(table, /^A command under bubblewrap\n(?: {2}held .*\n){12}$/);
  assertMatch((await user.run([`${prefix}/bin/firedoor-check`])).stdout, /--driver bubblewrap/);
}

Deno.test("setup.sh installs without firejail, and bubblewrap is proved", async () => {
  await sh("scripts/setup.sh install --bundle --without-firejail --prefix /opt/alone");
  await assertUsable("/opt/alone");
});

Deno.test("the package makes do with bubblewrap, and recommends firejail", async () => {
  await sh("deno task -q package --bundle --output=/tmp/dist; dpkg -i /tmp/dist/*.deb");
  assertMatch(await sh("dpkg-query -W -f '${Recommends}' firedoor"), /^firejail \(/);
  await assertUsable("/usr");
});
