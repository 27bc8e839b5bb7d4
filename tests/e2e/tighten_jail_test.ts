import { assertEquals, assertMatch } from "@std/assert";
import { put } from "../rig/files.ts";
import { BRIDGE, CONFIG, snapshot, surroundings, unpack } from "../rig/network.ts";
import { eventually, run, sh, start, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const IP = "10.10.20.2";
const RESULT = "/etc/firedoor/tight.profile";
const FETCH = "curl -sSf -m2 $JAIL_IP";
const SLEEPER = `command = ["sleep", "987"]`;

await surroundings();
put("/var/www/html/index.html", "hello\n");

const configure = (keys) => put(CONFIG, `${BRIDGE}[jail.a]\nip = "${IP}"\n${keys}\n`);
const tighten = (...words) => ["firedoor-profile", "tighten", "--jail=a", ...words];
const stopping = () => ({
  [Symbol.asyncDispose]: () => sh("firedoor-service stop; firedoor-net down"),
});

/** Starts the jail under the result, and gives its page. */
async function pageUnderResult(keys) {
  await using _ = stopping();
  configure(`${keys}\nprofile = "${RESULT}"`);
  return await sh(`firedoor-service start; curl -sSf --retry 5 --retry-connrefused ${IP}`);
}

Deno.test("the result for Debian's nginx, which forks, works as its jail's profile", async () => {
  await unpack("nginx", "nginx-common");
  await sh(`ln -sf ../sites-available/default /etc/nginx/sites-enabled/
    mkdir -p /var/log/nginx /var/lib/nginx
    for log in access error; do install -m640 -o www-data -g adm /dev/null /var/log/nginx/$log.log; done`);
  const keys =
    `command = ["/usr/sbin/nginx"]\nforks = true\nreload_signal = "HUP"\npublish = ["80"]\nwritable = ["/var/log/nginx"]`;
  configure(`${keys}\nprofile = "nginx"`);

  const words = tighten(`--check=${FETCH}`, "--deadline=2", "--output=tight.profile");
  const result = await run(words, { cwd: "/etc/firedoor", timeout: 180_000 });
  succeeded(result);
  assertMatch(result.stderr, /on its real data in \/var\/log\/nginx\n/);
  const text = Deno.readTextFileSync(RESULT);
  assertMatch(text, /capabilities: chown, dac_override, net_bind_service, setgid, setuid$/m);
  assertMatch(text, /^# Kept for the jail's keys: kill$/m);
  assertMatch(text, /^protocol inet,inet6$[^]*^memory-deny-write-execute$/m);
  assertEquals(await pageUnderResult(keys), "hello\n");
});

Deno.test("a jail is tried with its user, folders and environment, and checked from inside", async () => {
  const script = put(
    "/data/serve.sh",
    `test "$(id -un) $WORD $PWD" = "daemon set /var/www/html" && echo > /run/site/up &&
    exec /usr/bin/python3 -m http.server 80`,
  );
  const keys = `command = ["sh", "${script}"]\nuser = "daemon"\nenv = ["WORD=set"]
    cwd = "/var/www/html"\nrun_folders = ["/run/site"]\nfrom_host = [80]`;
  configure(keys);

  const check = "--check=firedoor-service shell a -- curl -sSf 127.0.0.1";
  succeeded(await run(tighten(check, "--deadline=3", `--output=${RESULT}`), { timeout: 180_000 }));
  assertMatch(Deno.readTextFileSync(RESULT), /^caps.keep setgid,setuid$/m);
  assertEquals(await pageUnderResult(keys), "hello\n");
});

Deno.test("a jail that runs is left alone, and other mistakes are named", async () => {
  await using _ = stopping();
  await using user = throwawayUser();
  const failing = tighten("--check=false");
  configure(`${SLEEPER}\nafter = ["b"]\n[jail.b]\nip = "10.10.20.3"\n${SLEEPER}`);

  refused(await run(failing), /start b first/, 1);
  refused(await user.run(failing), /only root/, 1);
  refused(await run([...failing, "true"]), /COMMAND/, 2);
  refused(await run([...failing, "--config=/data/none.toml"]), /no such file/, 1);

  const before = await sh("firedoor-service start; firedoor-service status");
  refused(await run(failing), /it is running/, 1);
  assertEquals(await sh("firedoor-service status"), before);
});

Deno.test("a jail that cannot write, or that the check cannot reach, is told the key to add", async () => {
  configure(`command = ["touch", "/var/www/html/new"]`);
  const { status, stderr } = await run(tighten("--check=false"));
  assertEquals(status, 1);
  assertMatch(stderr, /add "\/var\/www\/html" to writable.*\n {2}\| service: touch: /);

  configure(SLEEPER);
  const unreached = await run(tighten(`--check=${FETCH}`, "--deadline=2"));
  assertMatch(unreached.stderr, /name one in from_host.*\n {2}\| check: curl: /);
});

Deno.test("Ctrl-C and stop leave no process, record or network", async () => {
  configure(`${SLEEPER}\npublish = ["80"]`);
  const before = await snapshot();
  const ways = [
    [(running) => running.kill("SIGINT"), 130],
    [() => sh("firedoor-service stop a"), 143],
  ];

  for (const [end, status] of ways) {
    await using running = start(tighten("--check=false", "--deadline=1h"));
    const state = () => run(["firedoor-service", "status", "--json", "a"]);
    await eventually("the trial", async () => (await state()).status === 0);
    const [{ pid }] = JSON.parse((await state()).stdout);

    await end(running);
    assertEquals((await running.result).status, status);
    await sh(`test ! -e /proc/${pid}`);
    assertEquals((await state()).status, 3);
    assertEquals(await sh("find /run/firedoor -name '*.profile'"), "");
    assertEquals(await snapshot(), before);
  }
});
