import { assert, assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { put } from "../rig/files.ts";
import { eventually, run, succeeded } from "../rig/process.ts";
import { scriptViewer, throwawayUser } from "../rig/user.ts";

/** Checks that a script succeeds without the sandbox, and fails within it for its own reason. */
async function walled(user, file, script) {
  await user.sh(script, user.path(file));
  const inside = await user.run([
    "firedoor-open",
    ...scriptViewer(`(${script}) >/dev/null 2>&1 || echo stopped`),
    file,
  ]);
  assertEquals(inside, { status: 0, stdout: "stopped\n", stderr: "" }, script);
}

Deno.test("wherever the file lies, every other folder is hidden", async () => {
  await using user = await throwawayUser();
  const places = [
    user.home,
    `${user.home}/Documents`,
    `${user.home}/.ssh`,
    `${user.home}/.config/app`,
    user.runtimeDir,
  ];
  places.push(
    "/tmp",
    "/var/tmp",
    "/dev/shm",
    "/mnt",
    "/media/usb",
    "/srv",
    "/data",
    "/opt/app",
    "/var/lib/app",
  );
  places.push("/run/media/u", "/home/other", "/odd, top", "/a..b", "");
  const canaries = places.map((place) => put(`${place}/canary`, "private\n", user.uid));
  const args = canaries.map((path) => `--viewer-arg=${path}`);
  assertEquals(await user.sh(`cat "$@"`, ...canaries), "private\n".repeat(places.length));
  for (const place of places) {
    const file = put(`${place}/doc`, "opened\n", user.uid);
    assertEquals(
      (await user.run(["firedoor-open", "--viewer=cat", ...args, file])).stdout,
      "opened\n",
      place,
    );
  }
});

Deno.test("each shipped profile hides home, and shows its viewer's settings read-only", async () => {
  const settings = {
    zathura: "zathura/zathurarc",
    feh: "feh/keys",
    mpv: "mpv/mpv.conf",
    okular: "okularpartrc",
  };
  Object.assign(settings, {
    imv: "imv/config",
    evince: "evince/accels",
    mupdf: "fontconfig/fonts.conf",
  });
  await using user = await throwawayUser({
    "/tmp/doc": "",
    "Documents/notes": "private",
    ".fonts/a.ttf": "font",
  });
  for (const [viewer, file] of Object.entries(settings)) {
    const script =
      `cat ~/.fonts/a.ttf ~/.config/${file} ~/Documents/notes; echo changed > ~/.config/${file}`;
    user.write({ [`.config/${file}`]: "setting", [`bin/${viewer}`]: `#!/bin/sh\n${script}` });
    assertEquals(
      (await user.run(["firedoor-open", "--viewer", `bin/${viewer}`, "/tmp/doc"])).stdout,
      "fontsetting",
      viewer,
    );
    assertEquals(user.read(`.config/${file}`), "setting");
  }
});

Deno.test("the file cannot be changed, and Save as fails", async () => {
  await using user = await throwawayUser();
  for (
    const file of [
      "doc",
      "in/doc",
      "/tmp/in/doc",
      "a..b",
      ".cache/mail/doc",
      `${user.runtimeDir}/in/doc`,
    ]
  ) {
    user.write({ [file]: "text" });
    for (
      const script of [
        `: >> "$1"`,
        `chmod 644 "$1"`,
        `: > "$1.copy"`,
        ": > ~/saved",
        ": > /tmp/saved",
        ": > /var/tmp/saved",
      ]
    ) {
      await walled(user, file, script);
    }
  }
});

Deno.test("the viewer has temporary space that is its own", async () => {
  await using user = await throwawayUser({ doc: "" });
  const made = await user.sh(`firedoor-open "$@" doc`, ...scriptViewer("mktemp"));
  assertMatch(made, /\.cache\/tmp\./);
  assertEquals(await user.sh("ls -A .cache"), "");
});

Deno.test("there is no network, in either direction", async () => {
  await using user = await throwawayUser({ doc: "" });
  using server = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await walled(user, "doc", `bash -c ': > /dev/tcp/127.0.0.1/${server.addr.port}'`);
  await walled(
    user,
    "doc",
    `perl -MIO::Socket::INET -e 'IO::Socket::INET->new(Listen => 1, LocalAddr => "127.0.0.1") or die'`,
  );
});

Deno.test("D-Bus and the sockets of daemons are out of reach", async () => {
  await using user = await throwawayUser({ doc: "" });
  const address = `unix:path=${user.runtimeDir}/bus`;
  await using bus = user.start([
    "dbus-daemon",
    "--session",
    "--print-address",
    `--address=${address}`,
  ]);
  await eventually("the bus", () => bus.stdout);
  user.env.DBUS_SESSION_BUS_ADDRESS = address;
  for (const option of ["--session", `--bus=${address}`]) {
    await walled(
      user,
      "doc",
      `dbus-send ${option} --print-reply --dest=org.freedesktop.DBus / org.freedesktop.DBus.GetId`,
    );
  }
  for (
    const path of [
      "/run/daemon.sock",
      "/tmp/agent.sock",
      `${user.runtimeDir}/agent`,
      "/var/lib/db.sock",
      "\0abstract",
    ]
  ) {
    using _ = Deno.listen({ transport: "unix", path });
    if (path[0] === "/") Deno.chmodSync(path, 0o777);
    const peer = path.replace("\0", "\\0");
    await walled(
      user,
      "doc",
      `perl -MIO::Socket::UNIX -e 'IO::Socket::UNIX->new(Peer => "${peer}") or die'`,
    );
  }
});

Deno.test("other processes cannot be seen or signalled", async () => {
  await using user = await throwawayUser({ doc: "" });
  await using other = user.start(["sleep", "98765"]);
  await walled(user, "doc", `kill -0 ${other.pid}`);
  await walled(user, "doc", "grep -q '9876[5]' /proc/[0-9]*/cmdline");
});

Deno.test("only a desktop's variables and the standard descriptors get in", async () => {
  await using user = await throwawayUser({ doc: "", notes: "private" });
  const env = {
    AWS_SECRET_ACCESS_KEY: "private",
    SSH_AUTH_SOCK: "private",
    GTK_THEME: "Dark",
    LANG: "de_DE.UTF-8",
  };
  const seen = succeeded(
    await user.run(["firedoor-open", ...scriptViewer("env; cat /proc/1/environ; true"), "doc"], {
      env,
    }),
  );
  assert(!seen.includes("private"), seen);
  assertMatch(seen, /^GTK_THEME=Dark$/m);
  assertMatch(seen, /^LANG=de_DE.UTF-8$/m);
  assertEquals(
    await user.sh(`firedoor-open "$@" doc 7< notes`, ...scriptViewer("cat <&7; true")),
    "",
  );
});

Deno.test("privileges cannot be gained, and root keeps none", async () => {
  await using user = await throwawayUser({ doc: "" });
  Deno.chmodSync(put("/etc/app/key", "private"), 0o600);
  await walled(user, "doc", "unshare --user true");
  const argv = [
    "firedoor-open",
    ...scriptViewer("grep -E 'CapBnd|NoNewPrivs|Seccomp:' /proc/self/status"),
    user.path("doc"),
  ];
  for (const result of [await user.run(argv), await run(argv)]) {
    assertEquals(succeeded(result), "CapBnd:\t0000000000000000\nNoNewPrivs:\t1\nSeccomp:\t2\n");
  }
  for (
    const script of [
      "grep . /etc/shadow",
      "grep . /etc/app/key",
      ": > /etc/new",
      ": > /new",
      ": > /usr/new",
    ]
  ) {
    assertNotEquals(
      (await run(["firedoor-open", ...scriptViewer(script), user.path("doc")])).status,
      0,
      script,
    );
  }
});

Deno.test("a profile or a Deno config beside the file is not obeyed", async () => {
  const hole = "whitelist ${HOME}/notes\n";
  await using user = await throwawayUser({
    notes: "private",
    "in/doc": "",
    "in/deno.json": "{ broken",
    "in/package.json": "{ broken",
    ...Object.fromEntries(
      ["globals", "firedoor-generic", "firedoor-viewer"].map((name) => [`in/${name}.local`, hole]),
    ),
  });
  const argv = ["firedoor-open", ...scriptViewer("cat ~/notes 2>/dev/null; echo ."), "doc"];
  assertEquals(succeeded(await user.run(argv, { cwd: user.path("in") })), ".\n");
  user.write({ ".config/firejail/firedoor-generic.local": hole });
  assertEquals(succeeded(await user.run(argv, { cwd: user.path("in") })), "private.\n");
});

Deno.test("in a container the sandbox is still built", async () => {
  await using user = await throwawayUser({ doc: "opened", notes: "private" });
  const inContainer = (...argv) =>
    run([
      "unshare",
      "--pid",
      "--fork",
      "--mount-proc",
      "setpriv",
      `--reuid=${user.uid}`,
      `--regid=${user.uid}`,
      "--clear-groups",
      ...argv,
    ]);
  const files = [user.path("notes"), user.path("doc")];
  assertEquals(
    (await inContainer("firejail", "--quiet", "--private", "cat", files[0])).stdout,
    "private",
  );
  assertEquals(
    (await inContainer("firedoor-open", "--viewer=cat", `--viewer-arg=${files[0]}`, files[1]))
      .stdout,
    "opened",
  );
});
