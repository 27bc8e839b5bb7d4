import { assertEquals } from "@std/assert";
import { put } from "../rig/files.ts";
import { BRIDGE, CONFIG, LAN, surroundings } from "../rig/network.ts";
import { run, sh } from "../rig/process.ts";
import { resolverTests } from "../rig/resolver_tests.ts";
import { refused } from "../rig/user.ts";

await surroundings();
resolverTests();

Deno.test("a jail with name servers writes to all of /etc, unless resolv.conf leads into /run", async () => {
  const keys =
    `ip = "10.10.20.10"\ndns = ["${LAN}"]\nwritable = ["/etc"]\ncommand = ["sleep", "99"]\n`;
  put(CONFIG, `${BRIDGE}[jail.admin]\n${keys}`);
  await using _ = { [Symbol.asyncDispose]: () => sh("firedoor-service stop; firedoor-net down") };
  await sh("rm -f /etc/resolv.conf; touch /run/resolv.conf; ln -s /run/resolv.conf /etc");
  refused(
    await run(["firedoor-service", "start"]),
    /resolv.conf is a link into \/run; name a folder/,
    6,
  );

  await sh("rm /etc/resolv.conf; touch /etc/resolv.conf; firedoor-service start");
  await sh("firedoor-service shell admin -- sh -c 'cat /etc/resolv.conf > /etc/seen'");
  assertEquals(await sh("cat /etc/seen /etc/resolv.conf"), `nameserver ${LAN}\n`);
});
