// That every promise holds under each driver is among the tests of rig/driver_tests.ts.

import { assertEquals, assertMatch } from "@std/assert";
import { findProgram } from "../../lib/linux/find_program.ts";
import { checkDriver, edited } from "../rig/check_driver.ts";
import { run, sh } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const BUBBLEWRAP = ["--driver=bubblewrap"];

const checkEdited = (who, edit) =>
  checkDriver(who, BUBBLEWRAP, { BWRAP_BIN: edited("bwrap", edit) });

/** Adds options after all of bubblewrap's others. */
const adding = (options) => `swap -- 1 ${options} --`;

Deno.test("each wall that bubblewrap is made to leave out is reported under its promise", async () => {
  await using user = throwawayUser();
  const holes = [
    [":", []],
    ["swap --unshare-net 1", ["network"]],
    ["swap --unshare-ipc 1", ["processes"]],
    ["swap --seccomp 2", ["filter"]],
    [adding("--ro-bind /proc /proc"), ["processes"]],
    [adding("--cap-add CAP_NET_RAW"), ["privileges"]],
    [adding("--setenv FIREDOOR_CANARY 1"), ["environment"]],
    [adding("--dev-bind /dev/zero /dev/shm/disk"), ["devices"]],
    [adding("--ro-bind /dev/shm /dev/shm"), ["folders"]],
    [adding(`--ro-bind ${user.runtimeDir} ${user.runtimeDir}`), ["folders", "sockets"]],
    [adding(`--bind ${user.home} ${user.home}`), ["read-only", "home"]],
    [adding(`--ro-bind ${user.home} ${user.home}`), ["grants", "home"]],
  ];
  for (const [edit, ids] of holes) {
    const { broken, problem, text } = await checkEdited(user, edit);
    assertEquals([broken, problem], [ids, null], `${edit}: ${text}`);
  }
  assertEquals(user.processes(), []);
});

Deno.test("root's sandbox is broken if it can write to the system", async () => {
  const { broken, text } = await checkEdited({ run }, adding("--bind /usr /usr"));
  assertEquals(broken, ["read-only"]);
  assertMatch(text, /can write to \\"\/usr\\"/);
  assertEquals(await sh("find /usr -maxdepth 1 -name '.firedoor-*'"), "");
});

Deno.test("a driver that builds no walls breaks every promise that needs one", async () => {
  await using user = throwawayUser();
  const noWalls =
    `while [ "$1" != firedoor-init ]; do shift; done; shift; FIREDOOR_CANARY=1 "$@"; exit`;
  const { broken } = await checkEdited(user, noWalls);

  // Whether the user may open a further device is up to the machine.
  const walls =
    "read-only home folders network sockets processes environment privileges filter ending";
  assertEquals(broken.filter((id) => id !== "devices"), walls.split(" "));
  assertEquals(user.processes(), []);
});

Deno.test("what the probe cannot see is untested, and never held", async () => {
  await using user = throwawayUser();
  const blind = await checkEdited(
    user,
    adding(`--ro-bind /dev/null ${Deno.realPathSync("/bin/ls")}`),
  );
  assertEquals([blind.ok, blind.broken, blind.untested], [false, [], ["network", "processes"]]);

  // With no canary in home, the control finds nothing there.
  await sh(`chmod 500 ${user.home}`);
  const { ok, untested } = await checkDriver(user, BUBBLEWRAP);
  assertEquals([ok, untested], [false, ["home"]]);
});

Deno.test("an account with no home and no PATH can prove its sandbox", async () => {
  const asNobody = ["runuser", "-u", "nobody", "--", "env", "-C", "/", "PATH=/nowhere"];
  const who = { run: ([name, ...words]) => run([...asNobody, findProgram(name), ...words]) };
  const { ok, text } = await checkDriver(who, BUBBLEWRAP);
  assertEquals(ok, true, text);
});

Deno.test("a driver that cannot be used is in the way, and a wrong request is refused", async () => {
  await using user = throwawayUser();
  const env = { BWRAP_BIN: "/bin/true", PODMAN_BIN: "/gone", DOCKER_BIN: "/gone" };
  const { untested, problem } = await checkDriver(user, BUBBLEWRAP, env);
  assertEquals(untested.length, 12);
  assertMatch(problem, /--driver firejail would work here/);

  const mistakes = {
    "--driver lxc": /it takes firejail, bubblewrap/,
    "--driver podman": /without an image/,
    "--driver bubblewrap --image debian": /only podman and docker/,
    "--image debian": /without --driver/,
    "--driver bubblewrap --viewer okular": /viewers run in firejail/,
  };
  for (const [words, message] of Object.entries(mistakes)) {
    refused(await user.run(["firedoor-check", ...words.split(" ")]), message, 2);
  }
});
