import { assert, assertEquals, assertMatch } from "@std/assert";
import { put } from "../rig/files.ts";
import { installLighttpd, unpack } from "../rig/network.ts";
import { eventually, run, sh, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const tighten = (
  port,
  ...words
) => [
  "firedoor-profile",
  "tighten",
  "--check",
  `curl -sf 127.0.0.1:${port} | grep -q hello`,
  ...words,
];
const PYTHON = [
  "/usr/bin/python3",
  "-m",
  "http.server",
  "-b",
  "127.0.0.1",
  "-d",
  "/var/www/html",
  "8080",
];
const open = put("/data/open.profile", "");
await installLighttpd();

Deno.test("lighttpd on port 80 needs exactly three capabilities, found in at most 20 starts", async () => {
  const lighttpd = ["lighttpd", "-D", "-f", "/etc/lighttpd/lighttpd.conf"];
  assertEquals(succeeded(await run(tighten(80, "--output=/data/www.profile", ...lighttpd))), "");
  const text = Deno.readTextFileSync("/data/www.profile");
  assertMatch(text, /^caps.keep net_bind_service,setgid,setuid$/m);
  assertMatch(text, /stay open:\n# +capabilities: net_bind_service, setgid, setuid\n/);
  assert(Number(/took (\d+) starts/.exec(text)[1]) <= 20, text);
  assertMatch(
    await sh("firedoor-profile lint /data/www.profile; firedoor-profile explain /data/www.profile"),
    /only net_bind_service, setgid, setuid/,
  );
});

Deno.test("nginx, which forks into the background, is tightened too", async () => {
  await unpack("nginx");
  const config = put(
    "/data/nginx.conf",
    `user www-data; pid /tmp/nginx.pid; error_log stderr; events {}
    http { access_log off; ${
      ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) =>
        `${name}_temp_path /tmp/${name};`
      ).join("")
    }
    server { listen 8080; root /var/www/html; } }`,
  );
  const text = succeeded(
    await run(
      tighten(
        8080,
        "--deadline=2",
        `--profile=${put("/data/tmp.profile", "private-tmp")}`,
        "nginx",
        "-c",
        config,
      ),
    ),
  );
  assertMatch(text, /^caps.keep chown,setgid,setuid$/m);
  assertMatch(text, /^seccomp$[^]*^private-dev$/m);
});

Deno.test("a user's service loses every capability, and keeps what it needs", async () => {
  await using user = throwawayUser({ "/tmp/site/index.html": "hello" });
  const text = succeeded(
    await user.run(
      tighten(8080, "--deadline=3", `--profile=${open}`, ...PYTHON.with(-2, "/tmp/site")),
    ),
  );
  assertMatch(
    text,
    /protocols: inet\n# +lines left out: private-tmp\n\ncaps.drop all\nprotocol inet\n/,
  );
});

Deno.test("a check that tells nothing, a service that fails at the start, and a foreign output file are refused", async () => {
  const checked = (check, ...words) =>
    run(["firedoor-profile", "tighten", `--profile=${open}`, `--check=${check}`, ...words]);
  refused(await checked("true", "sleep", "99"), /passes while the service is stopped/, 1);
  refused(
    await checked("test -e /data/made", "sh", "-c", "touch /data/made; sleep 99"),
    /passes while the service is stopped/,
    1,
  );
  refused(
    await checked("sleep 99", "--deadline=0.5", "sleep", "99"),
    /the check fails for 0.5 s/,
    1,
  );
  refused(await checked("false", "--output=/etc/passwd", "true"), /no earlier result/, 1);
  refused(await run(["firedoor-profile", "tighten", "true"]), /--check/, 2);
});

Deno.test("a check that never passes shows its own lines and the service's", async () => {
  const failure = async (check, deadline, service) => {
    const options = [`--profile=${open}`, `--check=${check}`, `--deadline=${deadline}`];
    const result = await run(["firedoor-profile", "tighten", ...options, "sh", "-c", service]);
    assertEquals([result.status, result.stdout], [1, ""]);
    return result.stderr.replace(/^firedoor-profile: cannot tighten "sh": under .*?, /, "");
  };

  assertEquals(
    await failure("echo one; echo two >&2; false", "2", "echo three; echo four >&2; sleep 99"),
    `the check fails for 2 s
  | check: one
  | check: two
  | service: three
  | service: four\n`,
  );
  assertEquals(
    await failure("false", "1h", "echo no config; exit 1"),
    "the service ends\n  | service: no config\n",
  );
});

Deno.test("Ctrl-C or a kill leaves no jail running", async () => {
  await using user = throwawayUser();
  for (const [signal, status] of [["SIGINT", 130], ["SIGKILL", 137]]) {
    await using running = user.start(tighten(1, `--profile=${open}`, "sleep", "99"));
    await eventually("the service", () => user.processes().some(({ name }) => name === "sleep"));
    running.kill(signal);
    assertEquals((await running.result).status, status);
    await eventually("all to end", () => user.processes().length === 0, 5);
  }
});
