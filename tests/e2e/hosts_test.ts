import { assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { exists, firejailConfig, put } from "../rig/files.ts";
import { eventually, run, sh, start, succeeded } from "../rig/process.ts";
import { refused, scriptViewer } from "../rig/user.ts";

Deno.test("root fails to read what is hidden, and makes no empty copy", async () => {
  await sh(
    "mkdir -p /srv/b /etc/app/keys /usr/lib/debug; echo a > /swap.img; echo a | tee /etc/app/key /etc/app/keys/a",
  );
  await sh("chmod 600 /etc/app/key; chmod 700 /etc/app/keys");
  const doc = put("/data/doc", "");
  const readers = [
    "cat /swap.img",
    "cat /etc/app/key",
    "ls /etc/app/keys",
    "ls /mnt",
    "ls /usr/lib/debug",
    "tar -C /etc/app -c key | wc -c",
    "tar -C /etc/app -c keys | wc -c",
    "cp -r /etc/app /dev/shm/",
    "chmod 600 /etc/app/key",
    "chmod 700 /etc/app/keys",
  ];
  const script =
    readers.map((reader) => `bash -o pipefail -c '${reader}' >/dev/null 2>&1 && echo '${reader}'`)
      .join("; ") + "; true";
  assertEquals(await sh(script), readers.join("\n") + "\n");
  assertEquals(succeeded(await run(["firedoor-run", "sh", "-c", script])), "");
  assertEquals(succeeded(await run(["firedoor-open", ...scriptViewer(script), doc])), "");

  const copy = await run(["firedoor-run", "--write", "/srv/b", "cp", "/etc/app/key", "/srv/b/"]);
  assertMatch(copy.stderr, /cp: .*Permission denied/);
  assertEquals([copy.status, exists("/srv/b/key")], [1, false]);
  await sh(
    "firedoor-run --read /etc/app --write /srv/b cp -r /etc/app /srv/b/; diff -r /etc/app /srv/b/app",
  );
});

Deno.test("root's check holds on a host with a file in /", async () => {
  put("/swap.img", "swap");
  succeeded(await run(["firedoor-check", "--viewer", "cat"]));
});

Deno.test("two of root's sandboxes never share a stand-in", async () => {
  const script = "stat -c %i /etc/shadow";
  await using first = start(["firedoor-run", "sh", "-c", `${script}; sleep 60`]);
  await eventually("the first sandbox", () => first.stdout);
  assertNotEquals(succeeded(await run(["firedoor-run", "sh", "-c", script])), first.stdout);
});

Deno.test("root is refused where firejail may not close hidden files", async () => {
  using _ = firejailConfig("bind no");
  refused(await run(["firedoor-run", "true"]), /change it to "bind yes"/);
});
