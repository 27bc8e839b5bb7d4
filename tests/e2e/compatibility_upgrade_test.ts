// A machine is set up with the release and upgraded in place. What the release stored then works, and can be undone.

import { assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { target } from "../rig/broker.ts";
import { entry, OPENERS, openWith, snapshot, TELLING_VIEWER } from "../rig/desktop.ts";
import { exists, pdf, put } from "../rig/files.ts";
import { answering, answers, BRIDGE, CONFIG, HOST, surroundings, within } from "../rig/network.ts";
import { eventually, run, sh, start, succeeded } from "../rig/process.ts";
import { goBackToRelease, upgrade } from "../rig/release.ts";
import { throwawayUser } from "../rig/user.ts";

const UNIT = "/etc/systemd/system/firedoor-db.service";
const INIT_SCRIPT = "/etc/init.d/firedoor-www";

const JAILS = `${BRIDGE}uplink = "eth0"
public = "${HOST}"
iptables = "nft"

[jail.www]
ip = "10.10.20.10"
publish = ["8080:80", "5353:80/udp"]
reach = ["db:5432", "host:25"]
internet = true
dns = ["10.10.20.1"]
after = ["db"]
env = ["A=b"]
log = "/data/www.log"
stop_timeout = 5
command = ${JSON.stringify(answering("www", 80))}

[jail.db]
ip = "10.10.20.20"
from_host = ["5432"]
user = "daemon"
profile = "postgresql"
writable = ["/srv"]
forks = false
command = ${JSON.stringify(answering("db", 5432))}

[jail.manual]
ip = "10.10.20.30"
netfilter = "closed"
chroot = "/data/root"
packages = ["hello"]
`;

/** Asks its broker once. Given a file, it waits for that and asks again. */
const APP = `#!/bin/sh
show -n Downloads/a.txt
[ -n "$1" ] || exit 0
until [ -e "$1" ]; do sleep 0.1; done
show Downloads/a.txt
`;

const USER_FILES = {
  "a.pdf": pdf(0xff0000),
  "Downloads/a.txt": "download\n",
  ".config/mimeapps.list": "# mine\r\n[Default Applications]\r\napplication/pdf=other.desktop;\r\n",
  ".local/share/applications/other.desktop": entry("teller %U"),
  ".local/bin/own": "",
  ".config/firejail/firedoor/viewers.conf":
    `# mine\ntext/* = absent, "/usr/bin/teller" --mine "a, b"\n`,
  ".config/firejail/firedoor-teller.local": "env container=mine\n",
  ".config/firejail/app.profile": `whitelist \${HOME}/Downloads
#firedoor launch show wait option=-n option=--page= scheme=https rate=9
#firedoor open text/plain image/*
#firedoor url news mailto ask
`,
};

const desktopOf = async (user) => await snapshot(user, ".config") + await snapshot(user, ".local");
const network = () =>
  sh("ip -br link; sysctl net.ipv4.ip_forward; iptables-save | grep -c FIREDOOR || true");
const jailStates = async () =>
  JSON.parse((await run(["firedoor-service", "status", "--json"])).stdout);
const pids = async () => (await jailStates()).map(({ name, state, pid }) => ({ name, state, pid }));

/** What the user's stored files make of the ways to open a file. */
async function useDesktop(user) {
  const seen = {};
  for (const opener of Object.keys(OPENERS)) seen[opener] = await openWith(user, opener, "a.pdf");
  seen.table = await user.sh("firedoor-open Downloads/a.txt");
  seen.wrapper = await user.sh("teller --page 3 a.pdf");
  seen.rules = await user.sh("app");
  seen.ruleList = await user.sh("firedoor-broker --dry-run app | grep '^#firedoor'");
  return seen;
}

/** What the jails answer to the outside, to the host and to each other. */
async function useJails() {
  return [
    await answers(within("outside"), `${HOST}:8080`, `${HOST}:5353/udp`),
    await answers(within("host"), "10.10.20.20:5432"),
    await answers(["firedoor-service", "shell", "www", "--"], "db:5432"),
  ];
}

/** Starts the unit's command line, as systemd would, and waits for its server. */
async function startUnit() {
  const argv = /^ExecStart=(.*)/m.exec(Deno.readTextFileSync(UNIT))[1].split(" ");
  const unit = start(argv, { clearEnv: true, timeout: 600_000 });
  await eventually(() => `the unit: ${unit.stderr}`, () => unit.stdout);
  return unit;
}

Deno.test("after an upgrade in place", async ({ step }) => {
  await goBackToRelease();
  await surroundings();
  put("/usr/bin/teller", TELLING_VIEWER);
  put("/usr/bin/app", APP);
  target("show", `cat "$@"`);
  put(CONFIG, JAILS);
  await using user = throwawayUser(USER_FILES);
  user.env.PATH = `${user.path(".local/bin")}:${user.env.PATH}`;
  const untouched = { desktop: await desktopOf(user), network: await network() };

  await user.sh(`firedoor-mime register --viewer teller --viewer-arg 'a b' --x11 none .pdf 'image/*'
    firedoor-mime wrap teller; firedoor-mime wrap --broker app`);
  await sh(
    `firedoor-mime register --system --viewer teller .epub; firedoor-mime wrap --system teller
    firedoor-service unit db --install; firedoor-service unit www --init sysv --install`,
  );
  await using unit = await startUnit();
  await using _ = { [Symbol.asyncDispose]: () => run(["firedoor-service", "stop"]) };
  await sh(`${INIT_SCRIPT} start`);
  await using app = user.start(["app", "Downloads/upgraded"], { timeout: 600_000 });
  await eventually(() => `the app: ${app.stderr}`, () => app.stdout);
  const released = {
    desktop: await useDesktop(user),
    answers: await useJails(),
    pids: await pids(),
  };
  assertEquals(released.answers, ["www:80 www:80", "db:5432", "db:5432"]);
  assertMatch(released.desktop.gio, /^teller in \w+: \[a b\] \[a.pdf\]\n$/);

  await upgrade();

  await step("a broker that still runs serves today's shim", async () => {
    user.write({ "Downloads/upgraded": "" });
    assertMatch(succeeded(await app.result), /download\ndownload\n$/);
  });

  await step("entries, wrappers, the viewer table and the rules work as they did", async () => {
    assertEquals(await useDesktop(user), released.desktop);
  });

  await step("the user's defaults and wrappers are undone byte for byte", async () => {
    assertNotEquals(await desktopOf(user), untouched.desktop);
    await user.sh(
      "firedoor-mime unregister; firedoor-mime unwrap teller; firedoor-mime unwrap app",
    );
    assertEquals(await desktopOf(user), untouched.desktop);
  });

  await step("the system's defaults and wrappers are undone", async () => {
    const traces = () =>
      sh(
        "grep -rls firedoor.teller /etc/xdg /usr/local/share/applications /var/lib/firedoor || true",
      );
    assertNotEquals(await traces(), "");
    await sh("firedoor-mime unregister --system; firedoor-mime unwrap --system teller");
    const left = ["/usr/local/bin/teller", "/usr/local/share/applications/firedoor.teller.desktop"]
      .filter(exists);
    assertEquals([await traces(), left], ["", []]);
  });

  await step("the jails run on and are known, also through firedoor-net up", async () => {
    assertEquals(await pids(), released.pids);
    await sh("firedoor-net up; firedoor-net status; firedoor-service start");
    assertEquals([await pids(), await useJails()], [released.pids, released.answers]);
  });

  await step(
    "today's stop ends them, and the unit and the init script start them again",
    async () => {
      await sh(`${INIT_SCRIPT} stop; firedoor-service stop db`);
      assertEquals(released.pids.filter(({ pid }) => exists(`/proc/${pid}/exe`)), []);
      succeeded(await unit.result);

      await using _ = await startUnit();
      await sh(`${INIT_SCRIPT} start; ${INIT_SCRIPT} status`);
      assertEquals(await useJails(), released.answers);
    },
  );

  await step("the unit, the init script and the network are undone", async () => {
    await sh(`firedoor-service stop; firedoor-net down
      firedoor-service unit db --uninstall; firedoor-service unit www --init sysv --uninstall`);
    assertEquals([[UNIT, INIT_SCRIPT].filter(exists), await network()], [[], untouched.network]);
  });
});
