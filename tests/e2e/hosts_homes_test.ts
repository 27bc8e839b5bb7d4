import { assertEquals } from "@std/assert";
import { brokered, target } from "../rig/broker.ts";
import { xvfb } from "../rig/display.ts";
import { pdf, put } from "../rig/files.ts";
import { run, sh, succeeded } from "../rig/process.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const FILES = {
  "Downloads/doc": "text\n",
  secret: "private\n",
  ".fonts/font": "font\n",
  "out/.keep": "",
};

/** Where the link is and leads, the two names of the home, and which of them the user database has. */
const LAYOUTS = {
  "a home that is a link": { link: "/home/a", to: "/data/a", listed: "/home/a", other: "/data/a" },
  "a linked /home": { link: "/home", to: "/var/home", listed: "/home/b", other: "/var/home/b" },
  "a real path in a linked /home": {
    link: "/home",
    to: "/data/home",
    listed: "/data/home/c",
    other: "/home/c",
  },
};

target("show", 'cat "$@"');

for (const [name, { link, to, listed, other }] of Object.entries(LAYOUTS)) {
  Deno.test(`${name}: files go by both names, and the rest is hidden under both`, async () => {
    await sh('rm -rf /home; mkdir -p "$2" "$(dirname "$1")"; ln -s "$2" "$1"', link, to);
    await using user = await throwawayUser(FILES, { home: listed });
    const secrets = [
      `${listed}/secret`,
      `${other}/secret`,
      put("/home/neighbour/notes", "private\n"),
    ];
    const peek = `cat ${secrets.join(" ")} 2>/dev/null || true`;
    assertEquals(await user.sh(peek), "private\n".repeat(3));

    const viewer = scriptViewer(
      `cat "$1" ~/.fonts/font; touch ~/new 2>/dev/null && echo saved; ${peek}`,
    );
    assertEquals(
      succeeded(await user.run(["firedoor-open", ...viewer, `${listed}/Downloads/doc`])),
      "text\nfont\n",
    );
    assertEquals(
      succeeded(await user.run(["firedoor-open", ...viewer, `${other}/Downloads/doc`])),
      "text\nfont\n",
    );

    const grants = [`--read=${listed}/Downloads`, `--write=${other}/out`];
    const script =
      `cat ${listed}/Downloads/doc ${other}/Downloads/doc > ~/out/both; mktemp >/dev/null; ${peek}`;
    assertEquals(succeeded(await user.run(["firedoor-run", ...grants, "sh", "-ec", script])), "");
    assertEquals(user.read("out/both"), "text\ntext\n");
    assertEquals(await user.sh("firedoor-run --read ~ cat ~/secret"), "private\n");
    await user.sh("firedoor-check --viewer cat");

    // Plain firejail would show all of home here, or none. The fix that is named works.
    const app = brokered(["launch show wait"], "show ~/Downloads/doc; ls ~");
    refused(await user.run(app), /symlink.*put a bind mount in the link's place/);
    await sh('rm "$1"; mkdir "$1"; mount --bind "$2" "$1"', link, to);
    const mended = await user.run(app);
    await sh('umount "$1"', link);
    assertEquals(succeeded(mended), "text\nDownloads\n");
  });
}

Deno.test("a link within /home does not bring the home in", async () => {
  await sh("rm -rf /home; mkdir -p /home/real; ln -s real /home/d");
  await using user = await throwawayUser(FILES, { home: "/home/d" });
  const viewer = scriptViewer('cat "$1" /home/*/secret 2>/dev/null; true');
  assertEquals(await user.sh('firedoor-open "$@" ~/Downloads/doc', ...viewer), "text\n");
  await user.sh("firedoor-check --viewer cat");

  user.write({ ".config/firejail/firedoor-viewer.local": "whitelist-ro ${HOME}/secret\n" });
  assertEquals(await user.sh('firedoor-open "$@" ~/Downloads/doc', ...viewer), "text\nprivate\n");
  assertEquals((await user.run(["firedoor-check", "--viewer=cat"])).status, 1);

  user.write({
    ".config/firejail/firedoor-viewer.local": "include ~/my.inc\n",
    "my.inc": "whitelist-ro ${HOME}/secret\nblacklist /home/d/.fonts/font\n",
  });
  const both = scriptViewer("cat ~/secret ~/.fonts/font 2>/dev/null; true");
  assertEquals(await user.sh('firedoor-open "$@" ~/Downloads/doc', ...both), "private\n");

  const profile = put("/data/plain.profile", "noroot\nblacklist ${HOME}/secret\n");
  put("/usr/bin/greet", "#!/bin/sh\necho hello\n");
  put("/etc/firejail/greet.profile", "noroot\n");
  const app = brokered(["launch greet wait"], "greet; cat /home/*/secret 2>/dev/null; true", {
    profile,
  });
  assertEquals(succeeded(await user.run(app)), "hello\n");
});

Deno.test("a linked home in a system folder is refused, until it is moved", async () => {
  await sh("rm -rf /home; mkdir /usr/home; ln -s /usr/home /home");
  await using user = await throwawayUser({}, { home: "/home/e" });
  refused(await user.run(["firedoor-run", "true"]), /system folder.*move it out/);
  await sh("mv /usr/home /srv/home; ln -sfn /srv/home /home");
  await user.sh("firedoor-run true");
});

Deno.test("Okular draws a file from a linked home, with the cookie that lies there", async () => {
  await sh("rm -rf /home; mkdir -p /var/home; ln -s /var/home /home");
  await using user = await throwawayUser({ "a.pdf": pdf(0xff0000) }, { home: "/home/f" });
  await using screen = await xvfb(user);
  await user.sh('cp "$XAUTHORITY" ~/.Xauthority');
  delete user.env.XAUTHORITY;
  await using okular = user.start(["firedoor-open", "--viewer=okular", "a.pdf"]);
  await screen.shows(0xff0000, okular);
});

Deno.test("root's own home may be a link", async () => {
  await sh(
    "mv /root /var/roothome; ln -s /var/roothome /root; echo text > /root/doc; echo private > /root/secret",
  );
  const script = "cat /root/doc; cat /root/secret /var/roothome/secret 2>/dev/null; true";
  assertEquals(
    succeeded(await run(["firedoor-run", "--read=/root/doc", "sh", "-c", script])),
    "text\n",
  );
  await sh("firedoor-check --viewer cat");
});
