// Runs the examples of the README and the docs. Those that build chroots are in chroot_test.ts.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { dirname } from "@std/path/posix";
import { brokered, target } from "../rig/broker.ts";
import { xvfb } from "../rig/display.ts";
import { examples, PAGES } from "../rig/docs.ts";
import { exists, pdf, put } from "../rig/files.ts";
import { CONFIG, installLighttpd, surroundings } from "../rig/network.ts";
import { eventually, run, sh, succeeded } from "../rig/process.ts";
import { odt } from "../rig/samples.ts";
import { throwawayUser } from "../rig/user.ts";

await surroundings();
await installLighttpd();

Deno.test("every command in a shell example succeeds, or shows its window", async () => {
  await using user = throwawayUser({
    "Tom & Jerry.pdf": pdf(0x11aa77),
    "Documents/a": "",
    "a.odt": odt("#11aa77"),
    "out/.keep": "",
  });
  await using _ = await xvfb(user);
  user.env.PATH = `${user.home}/.local/bin:${user.env.PATH}`;
  // Other tests are the runs of setup.sh, of the tasks and of the packages.
  const lines = examples("sh").flatMap((text) => text.split("\n")).filter((line) =>
    /^(?:sudo )?firedoor-/.test(line)
  );
  assert(lines.length >= 15);
  for (const line of lines) {
    if (line.startsWith("sudo ")) await sh(line.slice(5));
    else if (!/^firedoor-(?:open|broker) /.test(line)) await user.sh(line);
    else {
      const windows = async () =>
        (await user.run(["xdotool", "search", "--onlyvisible", "--name", "Jerry|Firefox"])).stdout;
      await using app = user.start(["dbus-run-session", "sh", "-c", `exec ${line}`]);
      await eventually(() => `${line}: ${app.stderr}`, windows, 90);
      for (const { pid } of user.processes().filter(({ name }) => name === "firejail")) {
        await run(["kill", "-9", String(pid)]);
      }
      await eventually("the window to close", async () => !await windows());
    }
  }
});

Deno.test("the crontab examples run", async () => {
  await using user = throwawayUser({
    "feeds/.keep": "",
    "backup/.keep": "",
    "notes/a": "",
    "bin/fetch-feeds": "#!/bin/sh\ntouch new",
  });
  await using _ann = throwawayUser({ "notes/a": "" }, { home: "/home/ann" });
  put("/var/www/app/cleanup", "#!/bin/sh\ntouch done");
  await sh("mkdir /srv/backup; chown www-data /var/www/app; chmod +x /var/www/app/cleanup");
  put(CONFIG, examples("toml")[0]);
  for (
    const [, root, command] of examples("crontab").join("\n").matchAll(
      /^(?:[\d*/]+ ){5}(root )?(.*)/gm,
    )
  ) {
    assertEquals(await (root ? sh : user.sh)(command), "");
  }
  assert(exists(user.path("feeds/new")) && exists(user.path("backup/notes.tar")));
  assert(exists("/srv/backup/notes.tar") && exists("/var/www/app/done"));
  await sh("firedoor-net status; firedoor-net down");
});

Deno.test("the config, rule, Deno, Python and tighten examples work", async () => {
  await using user = throwawayUser({
    "a.pdf": pdf(0),
    "Downloads/cat.png": "",
    ".config/firejail/firedoor/viewers.conf": examples("ini")[0],
  });
  assertMatch(await user.sh("firedoor-open --dry-run a.pdf"), /zathura/);
  for (const text of examples("text").filter((text) => text.startsWith("#"))) {
    await sh(`firedoor-profile lint ${put("/data/a.local", text)}`);
  }

  // A program of somebody else's.
  const programs = examples("ts").map((text, index) =>
    put(`/data/other/${index}.ts`, text.replace("./firedoor/", "/opt/src/"))
  );
  const outputs = await Promise.all(
    programs.map((path) =>
      run(["deno", "run", "-A", "--cached-only", "--import-map=/opt/src/deno.json", path], {
        cwd: dirname(path),
      })
    ),
  );
  assertMatch(
    outputs.map(succeeded).join(""),
    /\/usr\/bin\/firejail[^]*\d+ \/etc\/hosts\n[^]*0 a\nb\n/,
  );

  target("imv", "true");
  const client = put("/data/client.py", examples("python")[0]);
  assertMatch(
    succeeded(await user.run(brokered(["launch imv"], `cd Downloads; /usr/bin/python3 ${client}`))),
    /started/,
  );

  const [typed, ...shown] = examples("console", "docs/tighten.md")[0].split("\n");
  const printed = (await sh(typed.slice(2))).split("\n");
  assertEquals(shown.filter((line) => line !== "..." && !printed.includes(line)), []);
});

Deno.test("every link in the docs leads somewhere, and the README lists every page", () => {
  for (const page of PAGES) {
    assert(page === "README.md" || Deno.readTextFileSync("README.md").includes(`(${page})`), page);
    for (
      const [, path, anchor] of Deno.readTextFileSync(page).matchAll(
        /\]\((?!https:)([^)#]+)(?:#([^)]+))?\)/g,
      )
    ) {
      const linked = `${dirname(page)}/${path}`;
      assert(exists(linked), `${page}: ${path}`);
      if (anchor) {
        assertMatch(
          Deno.readTextFileSync(linked).replaceAll("'", ""),
          new RegExp(`^#+ ${anchor.replaceAll("-", ".")}$`, "mi"),
        );
      }
    }
  }
});
