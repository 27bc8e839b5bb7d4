// The package on Debian 13, with uutils for coreutils.

import { assertEquals, assertMatch } from "@std/assert";
import { brokered, target } from "../rig/broker.ts";
import { put } from "../rig/files.ts";
import { CONFIG, HOST, surroundings, within } from "../rig/network.ts";
import { run, sh, succeeded } from "../rig/process.ts";
import { scriptViewer, throwawayUser } from "../rig/user.ts";

const HOME = { "Downloads/a.txt": "download\n", "Private/secret": "secret\n" };

Deno.test("the machine is Debian 13 with uutils, and the commands are the package's", async () => {
  assertMatch(await sh("cat /etc/debian_version"), /^13\./);
  assertMatch(await sh("firejail --version"), /^firejail version 0\.9\.74\n/);
  assertMatch(await sh("sway --version"), /^sway version 1\.10/);
  await sh("cmp /usr/bin/env /usr/bin/coreutils");
  assertEquals(
    await sh("dpkg --search $(command -v firedoor-open)"),
    "firedoor: /usr/bin/firedoor-open\n",
  );
  assertEquals(await sh("find /usr/local -type f"), "");
});

Deno.test("a viewer sees its file and no other", async () => {
  await using user = throwawayUser(HOME);
  const script = `cat "$1"; cat ~/Private/secret 2> /dev/null || echo hidden`;
  assertEquals(await user.sh(script, "Downloads/a.txt"), "download\nsecret\n");

  const opened = await user.run(["firedoor-open", ...scriptViewer(script), "Downloads/a.txt"]);
  assertEquals(succeeded(opened), "download\nhidden\n");
});

Deno.test("a command writes only where it may, and its status is passed on", async () => {
  await using user = throwawayUser(HOME);
  const script = "echo new | tee ~/Downloads/b.txt ~/Private/secret 2> /dev/null; exit 7";
  const { status, stdout, stderr } = await user.run([
    "firedoor-run",
    "--write",
    "Downloads",
    "sh",
    "-c",
    script,
  ]);
  assertEquals({ status, stdout, stderr }, { status: 7, stdout: "new\n", stderr: "" });
  assertEquals([user.read("Downloads/b.txt"), user.read("Private/secret")], ["new\n", "secret\n"]);
});

Deno.test("a brokered request starts its target under the target's own profile", async () => {
  await using user = throwawayUser(HOME);
  target("show", `cat "$1"; echo "$UNDER"; ls ~/Private`);
  const result = await user.run(brokered(["launch show wait"], "ls ~; show Downloads/a.txt"));
  assertEquals(succeeded(result), "Downloads\ndownload\nshow\nsecret\n");
});

Deno.test("firedoor-check finds the promises held", async () => {
  await using user = throwawayUser(HOME);
  assertMatch(await user.sh("firedoor-check"), /held +has no network/);
});

Deno.test("the lighttpd example serves a page to the outside", async () => {
  await surroundings();
  put("/var/www/html/index.html", "hello\n");
  put(CONFIG, Deno.readTextFileSync("profiles/jails-lighttpd.toml"));
  await using _ = { [Symbol.asyncDispose]: () => sh("firedoor-service stop; firedoor-net down") };

  await sh("firedoor-service start");
  assertEquals(
    succeeded(await run([...within("outside"), "curl", "-sm5", `http://${HOST}/`])),
    "hello\n",
  );
});
