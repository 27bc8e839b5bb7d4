import { assert, assertEquals, assertMatch } from "@std/assert";
import { SCRIPTS } from "../../lib/install/build.ts";
import { OLDEST_GLIBC } from "../../lib/install/deb.ts";
import { xvfb } from "../rig/display.ts";
import { exists } from "../rig/files.ts";
import { eventually, run, sh, succeeded } from "../rig/process.ts";
import { npmRegistry } from "../rig/registry.ts";
import { throwawayUser } from "../rig/user.ts";

Deno.test("every script goes through deno compile", async () => {
  await sh("deno task -q compile --stand-in --prefix /tmp/compiled");
  const scripts = [...Deno.readDirSync("scripts")].map(({ name }) => name).filter((name) =>
    !/^(install|setup)\./.test(name)
  );
  assertEquals(SCRIPTS.map((name) => `${name}.ts`).sort(), scripts.sort());
  for (const name of SCRIPTS) {
    const binary = new TextDecoder("latin1").decode(
      Deno.readFileSync(`/tmp/compiled/bin/firedoor-${name}`),
    );
    assert(binary.startsWith("\x7fELF") && binary.includes(`firedoor-${name}`), name);
  }
});

Deno.test("an installation in home needs no checkout, cache or deno, and uninstalls whole", async () => {
  await using user = await throwawayUser({ doc: "text" });
  const prefix = user.path("my apps");
  await sh(
    `cp -r /opt/src /tmp/clone; cd /tmp/clone; deno task -q install --bundle --prefix "$1"; rm -r /tmp/clone`,
    prefix,
  );
  const bare = (...argv) => user.run(argv, { bare: true, env: { PATH: "/usr/bin:/bin" } });
  assertEquals(succeeded(await bare(`${prefix}/bin/firedoor-open`, "--viewer=cat", "doc")), "text");
  succeeded(await bare(`${prefix}/bin/firedoor-check`, "--viewer=cat"));
  assert(!exists(user.path(".cache/deno")));
  await sh(`deno task -q uninstall --prefix "$1"; deno task -q uninstall --prefix "$1"`, prefix);
  assert(!exists(prefix));
});

Deno.test("on a terminal, the runtime adds nothing to a command's output", async () => {
  await using user = throwawayUser();
  for (const name of SCRIPTS) {
    assertMatch(
      await user.sh(`script -qec "firedoor-${name} --version" /dev/null`),
      /^firedoor-\w+ [\d.]+\r\n$/,
    );
  }
});

Deno.test("the runtime's variables do not reach a user's program", async () => {
  await using user = throwawayUser();
  assertEquals(await user.sh("firedoor-broker env | grep -e DENO -e ^LANG"), "LANG=C.UTF-8\n");
});

Deno.test("a build that fails its smoke test replaces nothing", async () => {
  const state = () => sh("find /usr/local -type f -exec cksum {} + | sort");
  const before = await state();
  await sh(
    `cp -r /opt/src /tmp/broken; sed -i '1i throw new Error("broken");' /tmp/broken/scripts/check.ts`,
  );
  const { status, stderr } = await run(["deno", "task", "-q", "install", "--bundle"], {
    cwd: "/tmp/broken",
  });
  assertMatch(stderr, /nothing was replaced/);
  assertEquals([status, await state()], [1, before]);
});

Deno.test("with an empty cache and no display, the demo installs, prints the sample's text and shows the table", async () => {
  await using registry = await npmRegistry();
  await sh("deno task -q uninstall; cp -r /opt/src /tmp/fresh; rm /tmp/fresh/deno.lock");
  await sh("echo swap > /swap.img");
  const env = { DENO_DIR: "/tmp/empty", NPM_CONFIG_REGISTRY: registry.url };
  const output = succeeded(await run(["/tmp/fresh/scripts/setup.sh", "demo"], { env }));
  assertMatch(output, /This viewer sees one file[^]*held +has no network/);
  assertEquals(registry.asked.filter((path) => /esbuild.*tgz/.test(path)).length, 1);
});

Deno.test("no function that the runtime or the source calls is newer than the glibc that we ask for", async () => {
  const ours = new Set(
    (await sh(`cat lib/linux/*.ts | tr -d ' \n' | grep -oP '\\blibc\\("\\K\\w+'`)).trim().split(
      "\n",
    ),
  );
  const minor = (text) => Number(/GLIBC_2\.(\d+)/.exec(text)?.[1] ?? 0);
  const symbols = async (file) => (await sh(`objdump -T "$1"`, file)).split("\n");
  const offered = await symbols((await sh("ldd /bin/sh | grep -o '/.*libc.so.6'")).trim());
  const since = (name) =>
    Math.min(...offered.filter((line) => line.endsWith(` ${name}`)).map(minor));
  const needed = [...[...ours].map(since), ...(await symbols(Deno.execPath())).map(minor)];
  assertEquals(`2.${Math.max(...needed)}`, OLDEST_GLIBC);
  assertMatch(
    Deno.readTextFileSync("docs/install.md"),
    new RegExp(`glibc ${OLDEST_GLIBC} or later`),
  );
});

Deno.test("with a display, the demo shows a window", async () => {
  await using user = await throwawayUser();
  await using screen = await xvfb(user);
  await sh(`cp -r /opt/deno/cache "$1/cache"; chown -R "$2:" "$1/cache"`, user.home, user.name);
  const env = { PATH: `${user.env.PATH}:/opt/deno/bin`, DENO_DIR: user.path("cache") };
  await using demo = user.start([
    "/opt/src/scripts/setup.sh",
    "demo",
    "--prefix",
    user.path(".local"),
  ], { env });
  await screen.shows(0xcc3300, demo);
  await eventually("the table", () => /held +has no network/.test(demo.stdout));
});

Deno.test("the commands run from the source too", async () => {
  assertMatch(await sh("deno run -A scripts/check.ts --viewer cat"), /held +has no network/);
  assertMatch(await sh("deno run -A scripts/open.ts --viewer cat LICENSE"), /^MIT License/);
});

Deno.test("a clone, setup.sh install, and deleting the clone leave working commands", async () => {
  await sh(
    `deno task -q uninstall; cp -r /opt/src /tmp/origin; cd /tmp/origin; rm -rf .git; git init -q; git add -A
    git -c user.name=test -c user.email=test@example.org commit -qm all; git clone -q file:///tmp/origin /tmp/second
    /tmp/second/scripts/setup.sh install; rm -rf /tmp/origin /tmp/second`,
  );
  await using user = throwawayUser({ doc: "text" });
  assertEquals(
    await user.sh("firedoor-open --viewer cat doc; firedoor-run echo ' ran'"),
    "text ran\n",
  );
});
