import { assertEquals, assertMatch, assertNotMatch } from "@std/assert";
import { containerTests } from "../rig/container_tests.ts";
import { IMAGE, setUpPodman } from "../rig/containers.ts";
import { override } from "../rig/files.ts";
import { run, succeeded } from "../rig/process.ts";
import { refused } from "../rig/user.ts";

const podman = await setUpPodman();
const command = ["firedoor-run", ...podman.options];
const plain = ["podman", "run", "--rm", "--network=none"];

const USERS = ".config/containers/containers.conf";
const SYSTEM = "/etc/containers/containers.conf";

containerTests(podman);

Deno.test("settings that would add to a container are refused, with their line", async () => {
  await using user = await podman.newUser({ secret: "mine" });
  const advice = async () =>
    (await user.run(["firedoor-run", "true"], { env: { FIREJAIL_BIN: "/gone" } })).stderr;
  assertMatch(await advice(), /podman.* would work/);

  const volume = `[containers]\nvolumes = [\n  "${user.home}:/data",\n]\n`;
  user.write({ [USERS]: volume });
  assertEquals(succeeded(await user.run([...plain, IMAGE, "cat", "/data/secret"])), "mine");

  const result = await user.run([...command, "cat", "/data/secret"]);
  refused(result, /containers.conf:3: "volumes" would give the command ".*:\/data".*firejail/);
  assertNotMatch(await advice(), /podman.* would work/);

  // The way out that the message names.
  const env = { CONTAINERS_CONF: SYSTEM };
  succeeded(await user.run([...command, "test", "!", "-e", "/data"], { env }));

  user.write({ [USERS]: "" });
  using _ = override(`${SYSTEM}.d/fuse.conf`, '[containers]\ndevices = ["/dev/fuse"]');
  for (const who of [user, { run }]) refused(await who.run([...command, "true"]), /"devices"/);
});

Deno.test("neither mounts.conf nor the setting privileged opens anything", async () => {
  await using user = await podman.newUser({ "/data/keys/key": "secret" });
  using _mounts = override("/etc/containers/mounts.conf", "/data/keys:/run/secrets\n");
  using _settings = override(`${SYSTEM}.d/all.conf`, "[containers]\nprivileged = true\n");
  const look = ["sh", "-c", "cat /run/secrets/key; grep CapBnd /proc/self/status | cut -f2"];

  for (const who of [user, { run }]) {
    assertMatch(succeeded(await who.run([...plain, IMAGE, ...look])), /^secret0*[1-9a-f]/);
    assertEquals(succeeded(await who.run([...command, ...look])), "0000000000000000\n");
  }
});

Deno.test("each place and spelling of such a setting counts, and no other setting does", async () => {
  await using user = await podman.newUser({ "build/bin/podman": '#!/bin/sh\nexec podman "$@"' });
  const attempt = async (path, text, env) => {
    user.write({ [path]: text });
    const result = await user.run([...command, "true"], { env });
    Deno.removeSync(user.path(path));
    return result;
  };

  await user.sh("ln -s build/bin link");
  const secret = 'Containers.ENV = [{ append = true }, "PATH=/bin", "TOKEN=hidden"]';
  const places = {
    [`${USERS}.d/a.conf`]: {},
    "/etc/containers/containers.rootless.conf": {},
    [`/etc/containers/containers.rootless.conf.d/${user.uid}/a.conf`]: {},
    "other/containers/containers.conf": { XDG_CONFIG_HOME: user.path("other") },
    "build/etc/containers/containers.conf": { PODMAN_BIN: "build/bin/podman" },
    "build/named": { CONTAINERS_CONF: user.path("link/../named") },
    "last": { CONTAINERS_CONF_OVERRIDE: user.path("last"), CONTAINERS_CONF: "/dev/null" },
  };
  for (const [path, env] of Object.entries(places)) {
    refused(await attempt(path, secret, env), /:1: "env" would give the command "TOKEN";/);
  }
  refused(await attempt(USERS, '[containers]\nmounts = ["type=tmpfs,dst=/a"]'), /"mounts"/);

  const harmless = `[containers]\nvolumes = []\n# devices = ["/dev/fuse"]\nenv = ["TERM=xterm"]
    [engine]\nenv = ["A=b"]\n[machine]\nvolumes = ["/home:/home"]`;
  succeeded(await attempt(USERS, harmless));
});
