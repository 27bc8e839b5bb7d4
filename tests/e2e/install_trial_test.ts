import { assert, assertEquals, assertMatch } from "@std/assert";
import { build } from "../../lib/install/build.ts";
import { buildTarball } from "../../lib/install/tarball.ts";
import { exists, put } from "../rig/files.ts";
import { run, sh, succeeded } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";

const installed = () => sh("find /usr/local -type f -exec cksum {} + | sort");
const install = (args, options) => run(["deno", "task", "-q", "install", ...args], options);

Deno.test("a build that starts, but cannot serve a request, replaces nothing", async () => {
  const before = await installed();
  await sh(`cp -r /opt/src /tmp/broken
    sed -i '1i if (!Deno.args.includes("--version")) Deno.exit(9);' /tmp/broken/scripts/shim.ts`);
  const { status, stderr } = await install(["--bundle"], { cwd: "/tmp/broken" });
  assertMatch(stderr, /firedoor-broker says .* status 9; nothing was replaced/);
  assertEquals([status, await installed()], [1, before]);
});

Deno.test("compiled commands that do not work give way to the bundles, with the reason", async () => {
  await using user = throwawayUser({ doc: "text" });
  const output = succeeded(
    await install(["--prefix=/opt/fallback"], { env: { DENORT_BIN: "/bin/true" } }),
  );
  assertMatch(
    output,
    /^The compiled commands fail their trial, so the bundles take their place: firedoor-\w+ .*\n$/,
  );
  assertEquals(await user.sh("/opt/fallback/bin/firedoor-open --viewer cat doc"), "text");
});

Deno.test("a compiled tarball falls back too, whatever variables the caller has", async () => {
  await using user = throwawayUser({ doc: "text" });
  const built = Deno.makeTempDirSync();
  Deno.env.set("DENORT_BIN", "/bin/true");
  await build(built, "compiled");
  Deno.env.delete("DENORT_BIN");
  await sh(
    `mkdir /opt/unpacked; tar xf "$1" -C /opt/unpacked`,
    await buildTarball("compiled", built, `${built}/tree`, built),
  );

  const output = await sh(
    "NODE_OPTIONS='--require missing' /opt/unpacked/*/install.sh --prefix=/opt/from-tarball",
  );
  assertMatch(output, /^The compiled commands fail their trial/);
  assertEquals(await user.sh("/opt/from-tarball/bin/firedoor-open --viewer cat doc"), "text");
});

Deno.test("where firejail cannot be used, the commands are installed, and the installer says what it left out", async () => {
  const output = succeeded(
    await install(["--bundle", "--prefix=/opt/untried"], { env: { FIREJAIL_BIN: "/missing" } }),
  );
  assertMatch(output, /not tried in a sandbox: FIREJAIL_BIN names "\/missing"/);
  assert(exists("/opt/untried/bin/firedoor-check"));
});

Deno.test("a host's own fault does not keep firedoor-check from being installed", async () => {
  put("/etc/firejail/firedoor-viewer.local", "blacklist /usr/bin/cat\n");
  const output = succeeded(await install(["--bundle", "--prefix=/opt/faulty"]));
  Deno.removeSync("/etc/firejail/firedoor-viewer.local");
  assertMatch(output, /fail in a sandbox here: firedoor-open says .* Run firedoor-check/);
  assert(exists("/opt/faulty/bin/firedoor-check"));
});

Deno.test("beside firejail's own package, which conflicts with firejail-profiles, ours and setup.sh install", async () => {
  // That package is Debian's two in one.
  await sh(`cd /tmp; mkdir -p own/DEBIAN
    dpkg -L firejail firejail-profiles | grep ^/. | tar -cf - --no-recursion -T - 2> /dev/null | tar -xpf - -C own
    printf '%s\\n' "Package: firejail" "Version: 0.9.99-1" "Architecture: all" "Maintainer: test" "Description: test" \\
      "Conflicts: firejail-profiles" > own/DEBIAN/control
    dpkg-deb -Znone --build own own.deb; dpkg --purge firejail-profiles; dpkg -i own.deb`);

  const { stderr } = await run(["scripts/setup.sh", "install", "--dry-run", "--bundle"]);
  assertMatch(stderr, /^setup.sh: the commands are in/);

  const packing = ["deno", "task", "-q", "package", "--bundle", "--output=/tmp/dist"];
  succeeded(await run(packing, { timeout: 600_000 }));
  await sh("apt-get install -y --no-install-recommends /tmp/dist/*.deb");
  assertEquals(
    await sh("dpkg-query -W -f '${Version} ' firejail; /usr/bin/firedoor-run echo ran"),
    "0.9.99-1 ran\n",
  );
});

Deno.test("without firejail, that package stays and setup.sh installs, and bubblewrap is proved", async () => {
  assertMatch(await sh("dpkg-query -W -f '${Recommends}' firedoor"), /^firejail \(/);
  await sh(`dpkg --purge firejail
    scripts/setup.sh install --bundle --without-firejail --prefix /opt/alone`);
  assert(!exists("/usr/bin/firejail"));

  await using user = throwawayUser();
  for (const bin of ["/usr/bin", "/opt/alone/bin"]) {
    assertEquals(await user.sh(`${bin}/firedoor-run --driver bubblewrap echo ran`), "ran\n");

    const table = await user.sh(`${bin}/firedoor-check --driver bubblewrap`);
    assertMatch(table, /^A command under bubblewrap\n(?: {2}held .*\n){12}$/);
    assertMatch((await user.run([`${bin}/firedoor-check`])).stdout, /--driver bubblewrap/);
  }
});
