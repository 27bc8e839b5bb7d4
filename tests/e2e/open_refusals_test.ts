import { assertEquals, assertMatch } from "@std/assert";
import { exists, firejailConfig, override, put } from "../rig/files.ts";
import { eventually, sh } from "../rig/process.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const ECHO = ["firedoor-open", "--viewer", "echo"];

Deno.test("a bad file is one line, and the good files beside it are not opened", async () => {
  await using user = await throwawayUser({ good: "", "folder/x": "", closed: "" });
  await user.sh("ln -s /mnt/usb/a.pdf broken; ln -s loop loop; mkfifo fifo; chmod 0 closed");
  const reasons = {
    missing: /"missing": there is no such file/,
    "new\nline\x1b": /"new\\nline\\x1b": there is no such file/,
    "": /there is no such file/,
    broken: /it is a broken link to "\/mnt\/usb\/a.pdf"/,
    loop: /too many levels/,
    ".": /it is your home folder/,
    fifo: /it is a FIFO/,
    "/dev/zero": /it is a device/,
    closed: /permission denied/,
    "https://example.org/a.pdf": /it is a URL/,
    "file://elsewhere/a.pdf": /on another machine/,
  };
  for (const [file, reason] of Object.entries(reasons)) {
    refused(await user.run([...ECHO, "good", file]), reason);
  }
  refused(await user.run([...ECHO, "--write", "/etc/hosts"]), /you may not change it/);
  refused(await user.run([...ECHO, "--write", "-"]), /standard input with --write/);
});

Deno.test("an unknown type, a missing viewer and a bad table are each one line", async () => {
  await using user = await throwawayUser({
    blob: new Uint8Array([1, 2, 0, 250, 7]),
    "a.txt": "text",
    "a.woff": new Uint8Array([1, 2, 0, 250, 7]),
    plain: "",
  });
  refused(await user.run(["firedoor-open", "blob"]), /its type is unknown/);
  refused(await user.run(["firedoor-open", "a.woff"]), /no viewer is set for font\/woff/);
  refused(
    await user.run(["firedoor-open", "--viewer", "absent", "a.txt"]),
    /"absent": it is not installed/,
    127,
  );
  refused(await user.run(["firedoor-open", "--viewer", "./plain", "a.txt"]), /not executable/, 126);
  const withTable = (text) => {
    user.write({ ".config/firejail/firedoor/viewers.conf": text });
    return user.run(["firedoor-open", "a.txt"]);
  };
  refused(await withTable("text/plain = absent"), /no viewer for text\/plain is installed/, 127);
  refused(
    await withTable("\ntext/plian = cat"),
    /viewers.conf:2: unknown type .* did you mean "text\/plain"/,
  );
  refused(await withTable("#".repeat(300_000)), /larger than 256 KiB/);
});

Deno.test("wrong usage is one line", async () => {
  await using user = await throwawayUser({ doc: "" });
  refused(await user.run(["firedoor-open"]), /no file is named/);
  refused(await user.run(["firedoor-open", "--veiwer", "cat", "doc"]), /did you mean "--viewer"/);
  refused(
    await user.run(["firedoor-open", "--x11", "xpra", "doc"]),
    /it takes host, xephyr, xorg, none/,
  );
  assertMatch(await user.sh("firedoor-open --help"), /^Usage: firedoor-open [^]*Examples:/);
});

Deno.test("a missing or unusable firejail starts nothing", async () => {
  await using user = await throwawayUser({
    doc: "",
    "copy/firejail": Deno.readFileSync("/usr/bin/firejail"),
  });
  await user.sh("chmod +x copy/firejail");
  const withFirejail = (FIREJAIL_BIN) => user.run([...ECHO, "doc"], { env: { FIREJAIL_BIN } });
  refused(await withFirejail("/absent"), /FIREJAIL_BIN names "\/absent"/);
  refused(await withFirejail("/usr/bin/env"), /is not firejail/);
  refused(await withFirejail(user.path("copy/firejail")), /not setuid root/);
  await sh("mv /usr/bin/firejail /usr/bin/firejail.away");
  const result = await user.run([...ECHO, "doc"]);
  await sh("mv /usr/bin/firejail.away /usr/bin/firejail");
  refused(result, /firejail is not installed/);
});

Deno.test("a host that forbids a part of the sandbox starts nothing", async () => {
  await using user = await throwawayUser({ doc: "" });
  for (const line of ["seccomp no", "userns no", "dbus no", "whitelist-disable-topdir /var"]) {
    using _ = firejailConfig(line);
    refused(await user.run([...ECHO, "doc"]), /line \d+ of \/etc\/firejail\/firejail.config/);
  }
  using _ = override("/etc/firejail/firejail.users", "somebody\n");
  refused(await user.run([...ECHO, "doc"]), /add that name to \/etc\/firejail\/firejail.users/);
});

Deno.test("a call from inside another sandbox starts nothing", async () => {
  await using user = await throwawayUser({ doc: "" });
  const outer = [
    ["firejail", "--quiet", "--noprofile"],
    ["firejail", "--quiet", "--noprofile", "env", "-u", "container"],
    ["firejail", "--quiet", "--profile=default"],
    ["setpriv", "--no-new-privs"],
  ];
  for (const argv of outer) {
    refused(await user.run([...argv, ...ECHO, "doc"]), /already runs in a sandbox/);
  }
  refused(
    await user.run(["firedoor-open", ...scriptViewer(`${ECHO.join(" ")} "$1"`), "doc"]),
    /already runs in a sandbox/,
  );
});

Deno.test("on a desktop without a terminal, an error is also a notification", async () => {
  await using user = await throwawayUser();
  put("/usr/local/bin/notify-send", `#!/bin/sh\nprintf '%s\\n' "$@" > ~/new; mv ~/new ~/notified`);
  await user.run(["firedoor-open", "a&b"], { env: { DISPLAY: ":9" } });
  await eventually("the notification", () => exists(user.path("notified")));
  assertEquals(user.read("notified").split("\n").slice(2), [
    "firedoor-open",
    `cannot open "a&amp;b": there is no such file`,
    "",
  ]);
});
