import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { brokered, handler, outcome, target } from "../rig/broker.ts";
import { entry, OPENERS, openWith, snapshot } from "../rig/desktop.ts";
import { exists, pdf, put } from "../rig/files.ts";
import { eventually, sh, succeeded } from "../rig/process.ts";
import { sway } from "../rig/sway.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const LIST = ".config/mimeapps.list";
const APPS = ".local/share/applications";
const USUAL = "save, companions, print ask, url https http mailto ask";

put(
  "/usr/bin/prober",
  `#!/bin/sh
for file; do :; done
echo "in \${container:-the open}, A=$A, save=\${FIREDOOR_SAVE:+yes}, $(head -c 4 "$file")"\n`,
);

const mime = (user, ...args) => user.run(["firedoor-mime", ...args]);
const defaults = (pairs) => `[Default Applications]\n${pairs.join("\n")}\n`;
const newUser = (files) => throwawayUser({ "a.pdf": pdf(0xff0000), ...files });
const statusOf = async (user, ...operands) =>
  JSON.parse(succeeded(await mime(user, "status", "--json", ...operands)));

/** The options that a type's entry gives firedoor-open. */
async function optionsFor(user, type) {
  const [{ handler }] = await statusOf(user, type);
  return /^Exec=\S+ (.*) -- %F$/m.exec(user.read(`${APPS}/${handler}`))[1];
}

Deno.test("a new registration has the usual doors, and the entry's variables, by every opener", async () => {
  await using user = newUser({
    [LIST]: defaults(["application/pdf=mine.desktop"]),
    [`${APPS}/mine.desktop`]: entry("env -u B A=50%%=x prober %f"),
  });
  const { stdout, stderr } = await mime(user, "register", ".pdf");
  assertEquals(stdout, `A=50%=x prober opens application/pdf\n  read-only; doors: ${USUAL}\n`);
  assertMatch(stderr, /does not know prober/);
  assertEquals(await openWith(user, "gio", "a.pdf"), "in firejail, A=50%=x, save=yes, %PDF\n");

  user.write({ [`${APPS}/mine.desktop`]: entry("env A=b prober %f") });
  await user.sh("firedoor-mime unregister; firedoor-mime register .pdf");
  for (const opener of Object.keys(OPENERS)) {
    assertEquals(await openWith(user, opener, "a.pdf"), "in firejail, A=b, save=yes, %PDF\n");
  }

  await user.sh("firedoor-mime register --strict .pdf");
  assertEquals(await openWith(user, "gio", "a.pdf"), "in firejail, A=b, save=, %PDF\n");
});

Deno.test("an entry of the release keeps its bytes and gains no door unasked", async () => {
  const id = "firedoor.prober.desktop";
  const released = entry(
    "/usr/local/bin/firedoor-open --viewer=prober -- %F",
    "MimeType=image/gif;\n",
  );
  await using user = newUser({
    [LIST]: defaults([`image/gif=${id};`]),
    [`${APPS}/${id}`]: released,
  });

  assertMatch(await user.sh("firedoor-mime register .gif"), /doors: none \(registered earlier\)/);
  await user.sh("firedoor-mime register --viewer prober .pdf");
  assertEquals(user.read(`${APPS}/${id}`), released);
  assertEquals(await optionsFor(user, ".gif"), "--viewer=prober");

  await user.sh(`firedoor-mime register --write --allow "url https" .gif .pdf`);
  assertEquals(await optionsFor(user, ".gif"), "--viewer=prober --write --allow=url,https");
  assertEquals(
    await optionsFor(user, ".pdf"),
    "--viewer=prober --write --allow=url,https --allow=save --allow=companions " +
      "--allow=print,ask --allow=url,http,mailto,ask",
  );
  refused(await mime(user, "register", "--allow=prnt", ".pdf"), /did you mean "print"/, 1);
});

Deno.test("a handler that cannot run in the sandbox is replaced, with the reason", async () => {
  await using user = newUser({ [LIST]: defaults(["application/pdf=mine.desktop"]) });
  const reasons = {
    "through sh": entry("sh -c true"),
    "a terminal": entry("prober %f", "Terminal=true\n"),
    "a profile folder": entry("prober %u", "Categories=Network;WebBrowser;\n"),
    "inside another argument": entry("prober --file=%f"),
  };
  for (const [why, text] of Object.entries(reasons)) {
    user.write({ [`${APPS}/mine.desktop`]: text });
    const { stderr } = await mime(user, "register", "--dry-run", ".pdf");
    assertMatch(stderr, new RegExp(`mine.desktop cannot run .*${why}; okular replaces it for`));
  }

  user.write({
    [`${APPS}/prober.desktop`]: entry("prober %u", "Categories=Email;\n"),
    ".config/firejail/firedoor/viewers.conf": "application/pdf = prober, okular\n",
  });
  assertMatch((await mime(user, "register", "--dry-run", ".pdf")).stderr, /okular replaces it/);

  put("/usr/bin/fleeting", "#!/bin/sh\n");
  await user.sh("firedoor-mime register --strict --viewer fleeting .pdf");
  Deno.removeSync("/usr/bin/fleeting");
  assertMatch((await mime(user, "register", ".pdf")).stderr, /not installed; okular replaces/);
  assertEquals(await optionsFor(user, ".pdf"), "--viewer=okular");
});

Deno.test("on Wayland, an X11 program is kept only if it can get an X server", async () => {
  await using user = newUser({
    [LIST]: defaults(["image/png=feh.desktop", "image/gif=mine.desktop"]),
    [`${APPS}/mine.desktop`]: entry("xwud %f"),
  });
  await using _ = await sway(user);
  const register = () => mime(user, "register", "image/png", "image/gif");

  assertMatch((await register()).stdout, /^feh opens .*\nWAYLAND_DISPLAY= xwud opens image\/gif/);
  await sh("mv /usr/bin/Xwayland /usr/bin/Xwayland.off");
  const { stdout, stderr } = await register();
  await sh("mv /usr/bin/Xwayland.off /usr/bin/Xwayland");
  assertMatch(stdout, /^imv opens image\/png, image\/gif\n/);
  assertEquals(stderr.match(/needs X11.*imv replaces it/g).length, 2);
});

Deno.test("--defaults leaves text, pages and links alone, and says so", async () => {
  await using user = newUser({
    ".config/firejail/firedoor/viewers.conf": "text/plain = prober\ntext/html = prober\n",
  });
  assertMatch((await mime(user, "register", "--defaults")).stderr, /text files and web pages stay/);
  assertStringIncludes(user.read(LIST), "application/pdf=firedoor.");
  assert(
    !/^(?:text\/(?:plain|html|markdown)|application\/x-shellscript|x-sch)/m.test(user.read(LIST)),
  );

  assertMatch((await mime(user, "register", ".txt")).stderr, /no longer be saved in place/);
});

Deno.test("status goes by the type that each opener detects, and a type covers such subtypes", async () => {
  const opus = `OggS\0\x02${"\0".repeat(20)}\x01\x13OpusHead\x01\x02${"\0".repeat(64)}`;
  const names = ["Tom & Jerry.opus", "song.ogg", "bare", "fake.png", "page.pdf"];
  const id = "firedoor.prober.desktop";
  await using user = newUser({
    ...Object.fromEntries(names.map((name) => [name, opus])),
    "page.pdf": "<html><body>no PDF</body></html>",
    [LIST]: defaults([`audio/ogg=${id};`, "audio/x-opus+ogg=mpv.desktop"]),
    [`${APPS}/${id}`]: entry("firedoor-open --viewer=prober -- %F", "MimeType=audio/ogg;\n"),
  });

  for (const { file, openers } of await statusOf(user, ...names)) {
    const real = await user.sh(
      `xdg-mime query filetype "$1"; gio info "$1" | sed -n 's/.*standard::content-type: //p'
      mimetype -b "$1"`,
      file,
    );
    assertEquals(Object.values(openers).map(({ type }) => `${type}\n`).join(""), real, file);
  }
  assertEquals((await statusOf(user, names[0]))[0].sandboxed, false);

  await user.sh("firedoor-mime register --strict --viewer prober audio/ogg");
  assertEquals((await statusOf(user, names[0]))[0].sandboxed, true);
  for (const opener of Object.keys(OPENERS)) {
    assertEquals(await openWith(user, opener, names[0]), "in firejail, A=, save=, OggS\n");
  }

  await user.sh("firedoor-mime unregister audio/ogg");
  assert(!user.read(LIST).includes("firedoor"));
  const { stderr } = await mime(user, "register", "--viewer=prober", "application/ogg");
  assertMatch(stderr, /subtypes are not covered.*audio\/ogg/);
});

const MAIL = `From a@example.org Mon Jan  1 00:00:00 2024
Subject: form
MIME-Version: 1.0
Content-Type: application/pdf
Content-Disposition: attachment; filename="-Tom & Jerry's $(touch hit); 100%s.pdf"

%PDF-1.4
`;

Deno.test("mutt and run-mailcap open a file in the sandbox, until unregister", async () => {
  const own = "# mine\napplication/pdf; echo outside %s";
  const odd = "Tom & Jerry's $(touch hit).pdf";
  await using user = newUser({ ".mailcap": own, mbox: MAIL, [odd]: "%PDF" });
  const view = () => user.sh(`run-mailcap "application/pdf:$1"`, odd);
  assertMatch(await view(), /^outside/);

  await user.sh(`firedoor-mime register --mailcap --write --viewer prober --viewer-arg "a b" .pdf`);
  assertEquals(await view(), "in firejail, A=, save=yes, %PDF\n");
  await user.sh("firedoor-mime register --strict .pdf");

  const mutt = `mutt -n -R -f mbox -e 'set folder=~ wait_key=no; push "vmqx"'`;
  await using screen = user.start(["script", "-qec", mutt, "/dev/null"], {
    env: { TERM: "vt100" },
  });
  await eventually(
    () => screen.stdout,
    () => screen.stdout.includes("in firejail, A=, save=, %PDF"),
  );
  assert(!exists(user.path("hit")));

  const semicolon = ["--viewer=prober", "--viewer-arg=a;b", ".pdf"];
  refused(await mime(user, "register", ...semicolon), /in a mailcap line/, 1);
  await user.sh("firedoor-mime unregister");
  assertEquals(user.read(".mailcap"), own);
});

Deno.test("a mailcap file that register has made goes again, and the system's outlasts update-mime", async () => {
  await using user = newUser();
  const before = await snapshot(user);
  await user.sh("firedoor-mime register --mailcap .pdf .png; firedoor-mime unregister .pdf");
  assertMatch(user.read(".mailcap"), /^image\/png; /m);
  await user.sh("firedoor-mime unregister");
  assertEquals(await snapshot(user), before);

  const command = () => user.sh("run-mailcap --norun application/pdf:a.pdf || true");
  await sh("firedoor-mime register --system --mailcap --viewer prober .pdf; update-mime");
  assertMatch(await command(), /firedoor-open --viewer=prober/);
  await sh("firedoor-mime unregister --system; ! grep firedoor /etc/mailcap");
});

Deno.test("a link handler gets its entry's variables: alone, under a broker, and when it joins", async () => {
  await using user = throwawayUser();
  const script = `echo "$A $TMPDIR" > /data/out/link; [ "$1" != stay:on ] || sleep 60`;
  const follow = async (scheme, exec, url = `${scheme}:a`) => {
    handler(scheme, exec);
    succeeded(await user.run(brokered([`url ${scheme}`], `xdg-open ${url}`)));
    return await outcome("link");
  };
  target("plain", script);
  target("ruled", script, "#firedoor url https\n");

  assertEquals(await follow("one", `env "A=b c" TMPDIR=/x plain %u`), "b c /x\n");
  assertEquals(await follow("two", "env A=b TMPDIR=/x ruled %u"), "b /x\n");
  assertEquals(await follow("stay", "plain %u", "stay:on"), " \n");
  assertEquals(await follow("three", "env A=joined TMPDIR=/x plain %u"), "joined /x\n");
});
