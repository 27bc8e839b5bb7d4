import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { encode } from "../../lib/linux/bytes.ts";
import { entry, OPENERS, openWith, snapshot, TELLING_VIEWER } from "../rig/desktop.ts";
import { exists, pdf, put } from "../rig/files.ts";
import { generatedList } from "../rig/mime_lists.ts";
import { run, sh, succeeded } from "../rig/process.ts";
import { fc } from "../rig/property.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const FILE = `Tom & Jerry's "100%", $x..y.pdf`;
const LIST = ".config/mimeapps.list";
const APPS = ".local/share/applications";
put("/usr/bin/teller", TELLING_VIEWER);
put("/usr/bin/other", TELLING_VIEWER);
put(
  "/usr/share/applications/other.desktop",
  entry("env A=b other --page=1 %U", "Icon=other-icon\nDBusActivatable=false\n"),
);

const newUser = (files) => throwawayUser({ [FILE]: pdf(0xff0000), ...files });
const mime = (user, args, env) => user.run(["firedoor-mime", ...args.split(" ")], { env });
const statusOf = async (user, what, env) =>
  JSON.parse(succeeded(await mime(user, `status --json ${what}`, env)))[0];

async function allOpenInSandbox(user, env, said = `teller in firejail: [${FILE}]\n`) {
  for (const opener of Object.keys(OPENERS)) {
    assertEquals(await openWith(user, opener, FILE, env), said, opener);
  }
  const { handler, sandboxed } = await statusOf(user, ".pdf", env);
  assertEquals([`${handler}\n`, sandboxed], [
    (await user.run(["xdg-mime", "query", "default", "application/pdf"], { env })).stdout,
    true,
  ]);
}

const other = (section) => `[${section}]\napplication/pdf=other.desktop;\n`;
const REAL_FILES = {
  "no list": {},
  "a list that ends in another section, without a newline": {
    [LIST]: (other("Default Applications") + other("Added Associations")).trim(),
  },
  "a BOM, CRLF, comments and a repeated section": {
    [LIST]: `\ufeff${other("Default Applications").repeat(2)}# note\n`.replaceAll("\n", "\r\n"),
  },
  "lists of desktops": {
    ".config/gnome-mimeapps.list": other("Default Applications"),
    ".config/odd-mimeapps.list": other("Default Applications"),
  },
  "a removed association": {
    [LIST]: "[Removed Associations]\napplication/pdf=firedoor.teller.desktop;other.desktop;\n",
  },
  "legacy lists": {
    [`${APPS}/mimeapps.list`]: other("Default Applications"),
    [`${APPS}/defaults.list`]: other("Default Applications"),
  },
  "a default under an alias": {
    [LIST]: "[Default Applications]\napplication/x-pdf=other.desktop\n",
  },
};
for (const [name, files] of Object.entries(REAL_FILES)) {
  Deno.test(`with ${name}, all three openers reach the sandbox, and unregister leaves no trace`, async () => {
    await using user = await newUser({
      ".cache/.keep": "",
      ".config/.keep": "",
      ".local/share/.keep": "",
      ...files,
    });
    const env = { XDG_CURRENT_DESKTOP: "Odd:gnome" };
    const before = await snapshot(user);
    succeeded(await mime(user, "register --viewer teller .pdf", env));
    const changed = () => user.sh("find .config .local -type f -printf '%p %i %T@\\n'");
    const once = await changed();
    succeeded(await mime(user, "register --viewer teller application/pdf", env));
    assertEquals(await changed(), once);
    await allOpenInSandbox(user, env);
    succeeded(await mime(user, "unregister", env));
    await user.sh("rm -rf .cache/firedoor .local/share/firedoor");
    assertEquals(await snapshot(user), before);
  });
}

Deno.test("on generated lists, status names what each real opener picks, before register and after", async () => {
  await using user = await newUser();
  const perl =
    `use File::MimeInfo::Applications; my ($a) = grep defined, mime_applications_all("application/pdf"); print $a->{file}`;
  const env = { XDG_CURRENT_DESKTOP: "odd" };
  const ask = async (...argv) =>
    /[\w.-]+\.desktop/.exec((await user.run(argv, { env })).stdout)?.[0] ?? null;
  for (
    const lists of fc.sample(fc.tuple(generatedList, generatedList, generatedList), {
      seed: 1,
      numRuns: 25,
    })
  ) {
    [LIST, ".config/odd-mimeapps.list", `${APPS}/mimeapps.list`].forEach((path, index) =>
      user.write({ [path]: encode(lists[index]) })
    );
    for (const step of ["unregister", "register --viewer teller .pdf"]) {
      succeeded(await mime(user, step, env));
      const { openers } = await statusOf(user, "application/pdf", env);
      const real = await Promise.all([
        ask("xdg-mime", "query", "default", "application/pdf"),
        ask("gio", "mime", "application/pdf"),
        ask("perl", "-e", perl),
      ]);
      assertEquals(
        Object.values(openers).map(({ handler }) => handler),
        real,
        JSON.stringify([step, lists]),
      );
      if (step !== "unregister") assertEquals(new Set(real), new Set(["firedoor.teller.desktop"]));
    }
  }
});

Deno.test("without --viewer, a type keeps its viewer, arguments and icon; failing that the table decides", async () => {
  put("/usr/share/applications/shell.desktop", entry("sh -c true"));
  await using user = await newUser({
    [LIST]: `${other("Default Applications")}image/x-xcursor=shell.desktop\n`,
  });
  assertEquals(await openWith(user, "gio", FILE), `other in the open: [--page=1] [${FILE}]\n`);
  assertEquals((await statusOf(user, ".pdf")).sandboxed, false);
  await user.sh("firedoor-mime register .pdf; firedoor-mime register .pdf image/x-xcursor");
  await allOpenInSandbox(user, {}, `other in firejail: [--page=1] [${FILE}]\n`);
  assertMatch(
    await user.sh(`desktop-file-validate ${APPS}/*; cat ${APPS}/firedoor.other-*`),
    /Some App \(sandboxed\)[^]*Icon=other-icon[^]*%F[^]*DBusActivatable=false/,
  );
  assertEquals((await statusOf(user, "image/x-xcursor")).handler, "firedoor.imv.desktop");
});

Deno.test("families and --defaults become real types and their aliases", async () => {
  await using user = await newUser();
  assertStringIncludes(
    await user.sh("firedoor-mime register --dry-run 'image/*'"),
    "+ image/png=firedoor.",
  );
  assert(!exists(user.path(".config")));
  await user.sh("firedoor-mime register --viewer feh 'image/*'");
  for (const type of ["image/png", "image/x-icon", "image/pjpeg"]) {
    assertStringIncludes(user.read(LIST), `${type}=firedoor.feh.desktop;`);
  }
  const summary = await user.sh("firedoor-mime register --defaults");
  assertMatch(summary, / opens application\/pdf\b/);
  assertMatch(summary, / opens .*video\/mp4\b/);
  await user.sh("firedoor-mime unregister .png");
  const rows = JSON.parse(await user.sh("firedoor-mime status --json"));
  assert(rows.every(({ sandboxed }) => sandboxed) && !user.read(LIST).includes("*"));
  assertEquals(
    ["application/pdf", "video/mp4", "audio/AMR", "image/png"].map((type) =>
      rows.some((row) => row.type === type)
    ),
    [true, true, true, false],
  );
});

Deno.test("a default that the user has since changed stays theirs", async () => {
  await using user = await newUser({
    [LIST]: "[Default Applications]\napplication/pdf=mupdf.desktop\nimage/png=feh.desktop\n",
  });
  await user.sh(
    "firedoor-mime register .pdf .png; gio mime application/pdf other.desktop; firedoor-mime unregister",
  );
  assertEquals(
    await user.sh("xdg-mime query default application/pdf; xdg-mime query default image/png"),
    "other.desktop\nfeh.desktop\n",
  );
  assert(!user.read(LIST).includes("iredoor"));
});

Deno.test("a linked list stays a link, and XDG folders may lie elsewhere and hold spaces", async () => {
  await using user = await newUser({
    "dot files/list": other("Default Applications"),
    "my config/.keep": "",
  });
  await user.sh(`ln -s "../dot files/list" "my config/mimeapps.list"; chmod 640 "dot files/list"`);
  const env = { XDG_CONFIG_HOME: user.path("my config"), XDG_DATA_HOME: user.path("data") };
  succeeded(await mime(user, "register --viewer teller .pdf", env));
  await allOpenInSandbox(user, env);
  assertEquals(
    await user.sh(`stat -c %F "my config/mimeapps.list"; stat -c %a "dot files/list"`),
    "symbolic link\n640\n",
  );
  env.XDG_DATA_HOME = user.path("my data");
  assertMatch(
    (await mime(user, "register --viewer teller .pdf", env)).stderr,
    /xdg-open may not reach the sandbox.*a space/,
  );
  assertEquals(await openWith(user, "gio", FILE, env), `teller in firejail: [${FILE}]\n`);
  assertEquals((await statusOf(user, ".pdf", env)).sandboxed, false);
});

Deno.test("a read-only list changes nothing, and the printed lines do the job", async () => {
  await using user = await newUser({ [LIST]: "# managed\n" });
  await user.sh(`chmod 444 ${LIST}`);
  const before = await snapshot(user);
  const { status, stdout, stderr } = await mime(user, "register --viewer teller .pdf");
  assertMatch(stderr, /mimeapps.list": it is read-only/);
  assertEquals([status, await snapshot(user)], [1, before]);
  user.write({ [LIST]: stdout.replace(/.*\n/, "").replace(/^[+ ] /gm, "") });
  succeeded(await mime(user, "register --viewer teller .pdf"));
  await allOpenInSandbox(user);
});

Deno.test("what cannot be registered is named, and nothing changes", async () => {
  await using user = await newUser({ [LIST]: "[Default Applications]\nnonsense\n" });
  const before = await snapshot(user);
  refused(await mime(user, "register .pdf"), /GLib ignores .* line 2/, 1);
  refused(await mime(user, "register application/pfd"), /did you mean "application\/pdf"/, 1);
  refused(await mime(user, "register .nosuch"), /no type has that extension/, 1);
  refused(await mime(user, "register application/x-core"), /no installed viewer/, 1);
  refused(await mime(user, "register --viewer absent .pdf"), /not installed/, 1);
  refused(await mime(user, "register --system .pdf"), /sudo/, 1);
  refused(await mime(user, "register"), /takes TYPE/, 2);
  refused(await mime(user, "status --viewer x"), /does not go with status/, 2);
  assertEquals(await snapshot(user), before);
});

Deno.test("ten registrations at once lose no entry", async () => {
  await using user = await newUser({ [LIST]: other("Default Applications") });
  const types = [".pdf", ".png", ".jpg", ".gif", ".bmp", ".mp4", ".mkv", ".flac", ".epub", ".svg"];
  (await Promise.all(types.map((type) => mime(user, `register --viewer teller ${type}`)))).forEach(
    succeeded,
  );
  for (const type of types) assert((await statusOf(user, type)).sandboxed, type);
  await Promise.all(types.map((type) => mime(user, `unregister ${type}`)));
  assertEquals(user.read(LIST), other("Default Applications"));
});

Deno.test("after a kill at any step, files are whole and the next run mends it", async () => {
  const text = other("Default Applications").trim();
  await using user = await newUser({
    [LIST]: text,
    ".config/gnome-mimeapps.list": text,
    ".config/firejail/firedoor/.keep": "",
    [`${APPS}/.keep`]: "",
  });
  const before = await snapshot(user);
  const register = "register --viewer teller .pdf";
  let kills = 0;
  for (const killed of [register, "unregister"]) {
    for (const call of ["rename", "unlink"]) {
      for (let step = 1, status; status !== 0; step++) {
        if (killed !== register) succeeded(await mime(user, register));
        const strace = [
          "strace",
          "-o",
          "/dev/null",
          "-e",
          `inject=/^${call}:signal=KILL:when=${step}`,
        ];
        ({ status } = await user.run([...strace, "firedoor-mime", ...killed.split(" ")]));
        kills += Number(status !== 0);
        assertMatch(
          await user.sh("xdg-mime query default application/pdf"),
          /^(other|firedoor.teller).desktop\n$/,
        );
        await user.sh(`firedoor-mime ${step % 2 ? register : "status"}; firedoor-mime unregister`);
        assertEquals(await snapshot(user), before, `${killed}, ${call} ${step}`);
      }
    }
  }
  assert(kills >= 8, `${kills}`);
});

Deno.test("--system serves every user, and a handler that leads back to itself ends in one error", async () => {
  await using user = await newUser();
  const state = () =>
    sh(
      "find /etc/xdg /usr/local/share /var/lib/firedoor -type f -exec cksum {} + 2>/dev/null | sort",
    );
  const before = await state();
  await sh("umask 077; firedoor-mime register --system --viewer teller .pdf");
  await allOpenInSandbox(user);
  refused(
    await mime(user, "register --viewer xdg-open .pdf"),
    /would lead back to firedoor-open/,
    1,
  );
  const loop = await user.run([
    "firedoor-open",
    ...scriptViewer(`/usr/local/bin/firedoor-open --viewer=teller -- "$1"`),
    FILE,
  ]);
  assertMatch(loop.stderr, /^firedoor-open: [^\n]*already runs in a sandbox[^\n]*\n$/);
  await sh("firedoor-mime unregister --system");
  assertEquals(await state(), before);
});

Deno.test("a wrapped viewer is sandboxed when typed, with its options in their places", async () => {
  await using user = await newUser({ "-dash": "" });
  refused(await mime(user, "wrap teller"), /put ~\/.local\/bin first on PATH/, 1);
  user.env.PATH = `${user.home}/.local/bin:${user.env.PATH}`;
  await user.sh("firedoor-mime wrap teller; firedoor-mime wrap teller");
  assertEquals(
    await user.sh(`teller -p 3 "$1" --help 5 -- -dash`, FILE),
    `teller in firejail: [-p] [3] [${FILE}] [--help] [5] [--] [-dash]\n`,
  );
  assertEquals(await user.sh("teller --version"), "teller in firejail: [--version]\n");
  assertEquals(
    await user.sh("firedoor-open --viewer ~/.local/bin/teller ./-dash"),
    "teller in firejail: [-dash]\n",
  );
  assertEquals(
    await user.sh("firedoor-mime unwrap teller; firedoor-mime unwrap teller; teller"),
    "teller in the open:\n",
  );
  user.write({ ".local/bin/mine": TELLING_VIEWER });
  refused(await mime(user, "wrap mine"), /no folder to use comes before/, 1);
  await user.sh("firedoor-mime unwrap mine; mine");
});

Deno.test("a wrapper takes the place of firecfg's link, and gives it back", async () => {
  await using user = await newUser({ notes: "private" });
  await sh(
    "ln -s /usr/bin/firejail /usr/local/bin/tac; firedoor-mime wrap --system tac; firedoor-mime wrap --system tac",
  );
  assertEquals(await user.sh("tac notes"), "private");
  assertMatch(await user.sh("firedoor-open --dry-run --viewer tac notes"), /\/usr\/bin\/tac \//);
  refused(await mime(user, "unwrap tac"), /use --system/, 1);
  succeeded(await run(["firedoor-mime", "unwrap", "--system", "tac"]));
  assertEquals(Deno.readLinkSync("/usr/local/bin/tac"), "/usr/bin/firejail");
});
