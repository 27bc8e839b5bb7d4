// Mistakes that firejail takes without a word. Each is shown in the real sandbox, and so is the cure.

import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { pdf } from "../rig/files.ts";
import { succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const OWN = ".config/firejail";
const LOCAL = `${OWN}/default.local`;
const profile = (user, ...args) => user.run(["firedoor-profile", ...args]);

async function works(user, script, name = "default") {
  const { status } = await user.run([
    "firejail",
    "--quiet",
    `--profile=${name}`,
    "sh",
    "-c",
    script,
  ]);
  return status === 0;
}

const HIDES = "! cat my*/f";
const WRITES = "touch bin/f";

/** A `.local` file, what lint says, the file with that advice followed, and what was meant. */
const MISTAKES = [
  [
    "blacklist ${HOME}/'my dir'",
    "error: a path takes no quotes",
    "blacklist ${HOME}/my dir",
    HIDES,
  ],
  [
    `blacklist "\${HOME}/my dir"`,
    "error: a path takes no quotes",
    "blacklist ${HOME}/my dir",
    HIDES,
  ],
  ["blacklist /home/$USER/my dir", "does not expand $USER", "blacklist ${HOME}/my dir", HIDES],
  [
    "ignore read-only ~/bin",
    "is written otherwise",
    "ignore read-only ${HOME}/bin",
    WRITES,
  ],
  ["ignore disable-common.inc", "ignores nothing", "ignore include disable-common.inc", WRITES],
  [
    "read-write ~/bin",
    "comes later and undoes this",
    "ignore read-only ${HOME}/bin",
    WRITES,
  ],
  ["noblacklist ~/.ssh/", "ends with a slash", "noblacklist ~/.ssh", "cat .ssh/id"],
  ["noblacklist ~/.ssh/id", "undoes this noblacklist", "noblacklist ${HOME}/.ssh", "cat .ssh/id"],
  ["blacklist ${HOME}/", "error: firejail does not start", "private", HIDES],
  ["blacklist /", "error: a blacklist of / hides nothing", "", HIDES],
  ["blacklist /proc", "error: firejail starts no program", "", "true"],
  ["read-write /var/lib/shared", "only what you own", "", "touch /var/lib/shared/f"],
];

Deno.test("lint names each silent mistake, and its advice works", async () => {
  await using user = throwawayUser({ "my dir/f": "", "bin/f": "", ".ssh/id": "" });
  Deno.mkdirSync("/var/lib/shared");
  Deno.chmodSync("/var/lib/shared", 0o777);

  for (const [text, message, cure, script] of MISTAKES) {
    user.write({ [LOCAL]: text });
    const { stdout } = await profile(user, "lint", LOCAL);
    assertStringIncludes(stdout, message);
    assertEquals(await works(user, script), false, text);
    if (!cure) continue;

    assertStringIncludes(stdout, cure);
    user.write({ [LOCAL]: cure });
    assertEquals(succeeded(await profile(user, "lint", LOCAL)), "");
    assertEquals(await works(user, script), true, cure);
  }
});

Deno.test("lint finds a read-only that a later file undoes, and takes a name with real quotes", async () => {
  await using user = throwawayUser({
    "a/f": "",
    "'b'/f": "",
    "open.inc": "read-write ~/a",
    "a.profile": "read-only ~/a\nblacklist ~/'b'\ninclude ~/open.inc",
  });
  assertMatch(
    (await profile(user, "lint", "a.profile")).stdout,
    /^a.profile:1: error: "read-write ~\/a" at .* undoes this; put "ignore read-write ~\/a" .*\n$/,
  );
  assertEquals(await works(user, "touch a/f && ! cat ?b?/f", "a.profile"), true);
});

Deno.test("lint finds a .local file that nothing includes", async () => {
  await using user = throwawayUser({
    [`${OWN}/firefox.profile.local`]: "net none",
    [`${OWN}/mine.local`]: "tab",
    [`${OWN}/mine.profile`]: "include extra.local",
    [`${OWN}/extra.local`]: "tab",
    [`${OWN}/disable-common.local`]: "tab",
    [`${OWN}/firefox-common.local`]: "tab",
    [`${OWN}/globals.local`]: "tab",
    [`${OWN}/firedoor-myviewer.local`]: "tab",
  });
  const [first, second, rest] = (await profile(user, "lint", OWN)).stdout.split("\n");
  assertMatch(
    first,
    /firefox.profile.local:1: error: no profile includes .* rename it to "firefox.local"/,
  );
  assertMatch(
    second,
    /mine.local:1: warning: .* "include mine.local" at the top of \S+mine.profile/,
  );
  assertEquals(rest, "");
});

Deno.test("the advice for a late line names a file that the user can write", async () => {
  await using user = throwawayUser({
    [`${OWN}/wget.local`]: "ignore quiet",
    [`${OWN}/firefox-common.local`]: "ignore whitelist ${HOME}/.mozilla",
  });
  const isQuiet = async () =>
    !(await user.run(["firejail", "wget", "--version"])).stderr.includes("Reading profile");
  assertStringIncludes(
    (await profile(user, "lint", "firefox")).stdout,
    `put it in ${user.path(OWN)}/firefox.local`,
  );
  assertEquals(await isQuiet(), true);

  const { stdout } = await profile(user, "lint", `${OWN}/wget.local`);
  const [, file, include] = /put it in a new (\S+), followed by "(.*)"/.exec(stdout);
  user.write({ [file]: `ignore quiet\n${include}`, [`${OWN}/wget.local`]: "" });
  assertEquals(await isQuiet(), false);
});

Deno.test("lint and why tell that a whitelist of a missing folder loses what is saved", async () => {
  await using user = throwawayUser({
    "a.profile": "whitelist ~/.fonts\nwhitelist ~/.config/new\n",
  });
  const why = async (...args) => succeeded(await profile(user, "why", ...args));
  const save = "mkdir -p .config/new && touch .config/new/f";

  assertEquals(await works(user, save, "a.profile"), true);
  await user.sh("! test -e .config/new");
  assertMatch(
    succeeded(await profile(user, "lint", "a.profile")),
    /^a.profile:2: warning: .* is lost; put "mkdir ~\/.config\/new" above.*\n$/,
  );
  assertMatch(await why("a.profile", ".config/new/f"), /^hidden .* is lost.*\n.*a.profile:2: /);
  assertMatch(
    await why("firefox", "Downloads/a.zip"),
    /^hidden .*\n.*: whitelist \$\{DOWNLOADS\}\n/,
  );
  assertMatch(await why("firefox", ".ssh/id"), /^hidden .*\n.*: blacklist \$\{HOME\}\/.ssh\n/);

  user.write({ "a.profile": "mkdir ~/.config/new\nwhitelist ~/.config/new\n" });
  assertEquals(succeeded(await profile(user, "lint", "a.profile")), "");
  assertMatch(await why("a.profile", ".config/new/f"), /^writable /);
  await works(user, save, "a.profile");
  await user.sh("test -e .config/new/f");

  user.write({ "a.profile": "whitelist ~/b\nnowhitelist ~/.config/new\nwhitelist ~/.config/new" });
  assertMatch(await why("a.profile", ".config/new/f"), /^hidden .*\n.*a.profile:2: nowhitelist/);
});

Deno.test("why says noexec just where the real sandbox runs no program", async () => {
  await using user = throwawayUser({ "sub/f": "" });
  const cases = [
    ["private", "x"],
    ["private\nallusers", "x"],
    ["private-home sub", "x"],
    ["private-home sub\nnoexec ~", "x"],
    ["private ~/sub", "x"],
    ["whitelist ~/sub", "x"],
    ["whitelist ~/sub", "sub/x"],
    ["noexec ~\ntmpfs ~/sub", "sub/x"],
  ];
  for (const [text, path] of cases) {
    user.write({ "a.profile": text });
    const { noexec } = JSON.parse(
      succeeded(await profile(user, "why", "--json", "a.profile", path)),
    );
    const runs = await works(user, `cp /bin/true ${path} && ./${path}`, "a.profile");
    assertEquals(noexec, !runs, `${text}: ${path}`);
  }
});

Deno.test("no command passes over the lines behind a carriage return in silence", async () => {
  await using user = throwawayUser({ "a.pdf": pdf("1 0 0") });
  const said = /a?\.(?:profile|local).*: firejail skips all that follows a carriage return/;

  for (const text of ["# mine\rnet none\r", "# mine\r#firedoor url https\r"]) {
    user.write({ "a.profile": text, [`${OWN}/firedoor-mupdf.local`]: text });
    assertMatch((await profile(user, "explain", "a.profile")).stderr, said);
    assertMatch((await profile(user, "why", "a.profile", "a.pdf")).stderr, said);
    refused(await user.run(["firedoor-broker", "--profile=a.profile", "true"]), said);
    refused(await user.run(["firedoor-open", "--dry-run", "--viewer=mupdf", "a.pdf"]), said);
  }
});
