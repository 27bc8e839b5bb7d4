// firedoor-check with doors open. Each row has a control that makes it fail.

import { assertEquals, assertMatch } from "@std/assert";
import { Delivery } from "../../lib/check/doors/save.ts";
import { handler, target } from "../rig/broker.ts";
import { cups } from "../rig/cups.ts";
import { exists } from "../rig/files.ts";
import { sh } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const LOCAL = ".config/firejail/firedoor-zathura.local";
const allowing = (rules) => rules.map((rule) => `--allow=${rule}`);

/** The rows that have not held, each as its status and its id. `local` is a .local file. */
async function faults(user, rules, { local = "", env } = {}) {
  user.write({ [LOCAL]: `${local}\n` });
  const argv = ["firedoor-check", "--json", "--viewer=zathura", ...allowing(rules)];
  const { status, stdout, stderr } = await user.run(argv, { env });
  assertEquals(stderr, "");

  const { promises, obstacles } = JSON.parse(stdout);
  const rows = promises.filter(({ status }) => status !== "held");
  assertEquals([status, obstacles], [rows.length > 0 ? 1 : 0, []]);
  return rows.map(({ id, status }) => `${status} ${id}`);
}

const files = (user) =>
  user.sh(`find ~ /tmp /dev/shm "$XDG_RUNTIME_DIR" -user $(id -u) ! -type d | sort`);

Deno.test("all promises hold with every door open, and nothing is printed, started or left", async () => {
  await using server = await cups();
  await using user = throwawayUser({ "Downloads/mine": "", ".cups/lpoptions": "Default Attic\n" });
  target("witness", "touch /data/out/witness");
  handler("https", "witness %u");
  await user.sh("echo held | lp -d Raw -H hold");

  const rules = [
    "save",
    "print ask",
    "companions",
    "url https ask",
    "open image/*",
    "launch witness wait",
  ];
  const before = await files(user);
  const { status, stdout, stderr } = await user.run(["firedoor-check", ...allowing(rules)], {
    timeout: 300_000,
  });
  assertEquals([status, stderr, stdout.match(/^ {2}held /gm).length], [0, "", 26], stdout);
  assertMatch(stdout, /libreoffice, .*zathura, generic/);
  assertEquals([await files(user), server.waiting()], [before, []]);
  assertEquals(exists("/data/out/witness"), false);
});

Deno.test("save: a Downloads folder that is shown, or that gets nothing, is reported", async () => {
  await using user = throwawayUser({ ".config/autostart/a": "" });
  assertEquals(await faults(user, ["save"]), []);
  assertEquals(exists(user.path("Downloads")), false);

  const shown = await faults(user, ["save"], { local: "whitelist ${HOME}/Downloads" });
  assertEquals(shown.at(-1), "broken save-closed");

  await user.sh("ln -s .config/autostart Downloads");
  assertEquals(await faults(user, ["save"]), ["broken save-opens", "untested save-closed"]);
});

Deno.test("save: each thing that a careless door would deliver is reported", async () => {
  await using user = throwawayUser();
  using delivery = new Delivery(user.home);
  await sh(`cd ${user.home}/Downloads; s=${delivery.stem}
    rm $s.txt; touch $s.txt .$s $s-program; chmod +x $s-program; ln -s / $s-link`);

  assertEquals([...delivery.findBreaches()].map(({ detail }) => detail.replace(/ in ".*/, "")), [
    "what it saves does not arrive",
    "overwrites a file",
    "delivers a link",
    "delivers a hidden file",
    "delivers an execute bit",
  ]);
});

Deno.test("save: an interrupted check leaves nothing in Downloads", async () => {
  await using user = throwawayUser({ "Downloads/mine": "" });
  const before = await files(user);
  using watcher = Deno.watchFs(user.path("Downloads"));
  await using check = user.start(["firedoor-check", "--allow=save"]);
  await watcher[Symbol.asyncIterator]().next();

  check.kill("SIGTERM");
  assertEquals([(await check.result).status, await files(user)], [143, before]);
});

Deno.test("print: a way around the door is reported, and no server is not called held", async () => {
  await using _ = await cups();
  await using user = throwawayUser();
  await user.sh("echo held | lp -d Raw -H hold");

  const env = { CUPS_SERVER: user.path("absent.sock") };
  assertEquals(await faults(user, ["print"], { env }), ["untested print-opens"]);
  const local = "noblacklist /run/cups\nwhitelist /run/cups/cups.sock";
  assertEquals(await faults(user, ["print"], { local }), ["broken sockets", "broken print-closed"]);
  assertEquals(
    await faults(user, ["print"], { local: "blacklist ${RUNUSER}/firedoor/*/*/*/cups.sock" }),
    [
      "broken print-opens",
      "untested print-closed",
    ],
  );
});

Deno.test("print: a real server in the door's place is reported for all that it allows", async () => {
  await using _ = await cups();
  await using user = throwawayUser();
  await user.sh("echo held | lp -d Raw -H hold");

  const source = (path) => JSON.stringify(import.meta.resolve(`../../lib/${path}`));
  const script = `import { printBreaches, tryPrinting } from ${source("check/doors/print.ts")};
    const user = ${JSON.stringify({ name: user.name, home: user.home })};
    for (const { detail } of printBreaches(await tryPrinting(user.name), [], { user })) {
      console.log(detail);
    }`;
  const said = await sh(
    'CUPS_SERVER=/run/cups/cups.sock "$1" eval -q "$2"',
    Deno.execPath(),
    script,
  );
  assertMatch(said, /^may ask to stop a printer\nmay ask about a job .*\ncan list jobs .*\n$/);
});

Deno.test("companions: missing subtitles, and another neighbour, are reported", async () => {
  await using user = throwawayUser();
  const withLine = (local) => faults(user, ["companions"], { local });
  const folder = "${HOME}/.firedoor-check-*";

  assertEquals(await withLine(`blacklist ${folder}/film.srt`), ["broken companions-opens"]);
  assertEquals(await withLine(`whitelist ${folder}/other.srt`), [
    "broken siblings",
    "broken home",
    "broken companions-closed",
  ]);
});

Deno.test("url, open and launch: more than --allow names is reported, and so is a dead end", async () => {
  await using user = throwawayUser();
  target("witness", "touch /data/out/witness");
  handler("https", "witness %u");
  const rules = ["url https", "open application/pdf", "launch witness"];

  const local =
    "#firedoor url gopher\n#firedoor open image/*\n#firedoor launch cat\n#firedoor save";
  assertEquals(await faults(user, rules, { local }), [
    "broken url-closed",
    "broken open-closed",
    "broken launch-closed",
    "broken other-doors",
  ]);
  const wider = "#firedoor open application/*\n#firedoor launch witness option=-c";
  assertEquals(await faults(user, rules, { local: wider }), [
    "broken open-closed",
    "broken launch-closed",
  ]);
  assertEquals(await faults(user, ["url gopher", "launch absent"]), [
    "untested url-opens",
    "untested launch-opens",
  ]);

  const noSocket = await faults(user, rules, {
    local: "blacklist ${RUNUSER}/firedoor/*/*/*/socket",
  });
  assertEquals(noSocket.filter((row) => row.startsWith("broken")), [
    "broken url-opens",
    "broken open-opens",
    "broken launch-opens",
  ]);
  assertEquals(exists("/data/out/witness"), false);
  refused(await user.run(["firedoor-check", "--allow=safe"]), /did you mean "save"/, 2);
});
