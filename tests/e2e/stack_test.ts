import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { examples } from "../rig/docs.ts";
import { put } from "../rig/files.ts";
import { BRIDGE, CONFIG, HOST, serveMirror, surroundings, unpack, within } from "../rig/network.ts";
import { run, sh, succeeded } from "../rig/process.ts";

const PAGE = "docs/servers.md";
const HOST6 = "2001:db8::5";
const EXAMPLE = Deno.readTextFileSync("profiles/jails-nginx-php.toml");
const [installing, starting] = examples("console", PAGE).map((block) => block.replace(/^# /gm, ""));

await surroundings();
await sh(`ip address add ${HOST6}/64 dev eth0 nodad
  ip -n outside address add 2001:db8::9/64 dev eth0 nodad; ip -n outside route add default via ${HOST6}`);

// The machine has no init system, so no server is started, and none has to be stopped.
{
  await using mirror = serveMirror();
  put("/usr/sbin/policy-rc.d", "#!/bin/sh\nexit 101\n");
  put("/etc/apt/apt.conf.d/99test", `APT::Install-Recommends "false"; Acquire::Languages "none";`);
  await sh(`. /etc/os-release; rm -rf /etc/apt/sources.list.d/* /var/lib/man-db/auto-update
    echo "deb ${mirror.url} $VERSION_CODENAME main" > /etc/apt/sources.list; apt-get update`);
  const env = { DEBIAN_FRONTEND: "noninteractive" };
  succeeded(
    await run(["bash", "-ec", installing.replace(" --now", "")], { env, timeout: 600_000 }),
  );
}
put("/etc/nginx/sites-available/default", examples("nginx", PAGE)[0]);
put("/var/www/html/index.php", examples("php", PAGE)[0]);

const stopping = () => ({
  [Symbol.asyncDispose]: () => sh("firedoor-service stop; firedoor-net down"),
});
const pageAt = async (address) =>
  succeeded(await run([...within("outside"), "curl", "-sSgm9", `http://${address}/`]));

const CONNECT = `for each; do
  (timeout 2 bash -c "exec 3<> /dev/tcp/$each" 2> /dev/null && echo $each) &
done | sort`;
/** Those of the "ADDRESS/PORT" that take a connection. `prefix` runs the client somewhere. */
const openOf = async (prefix, targets) =>
  succeeded(await run([...prefix, "bash", "-c", CONNECT, "bash", ...targets])).match(/.+/g) ?? [];

Deno.test("by the steps of its docs, the example serves a row and a key over IPv4 and IPv6, and only that", async () => {
  await using _ = stopping();
  assertEquals(await sh(starting), "OK\na row\na key\n");
  assertEquals(await pageAt(HOST), "a row\na key\n");
  assertEquals(await pageAt(`[${HOST6}]`), "a row\na key\n");

  const stores = ["10.10.20.20/3306", "10.10.20.30/6379"];
  const atHost = [HOST, HOST6].flatMap((address) => [`${address}/3306`, `${address}/6379`]);
  const inside = (name) => ["firedoor-service", "shell", name, "--"];
  assertEquals(await openOf(inside("php"), stores), stores);
  assertEquals(await openOf(inside("www"), stores), []);
  assertEquals(await openOf(within("outside"), [...stores, ...atHost, `${HOST6}/80`]), [
    `${HOST6}/80`,
  ]);

  for (const action of ["restart php", "reload www", "reload php"]) {
    await sh(`firedoor-service ${action}`);
    assertEquals(await pageAt(HOST), "a row\na key\n", action);
  }

  // As after a reboot.
  await sh("firedoor-service stop; rm -rf /run/php /run/mysqld /run/redis; firedoor-service start");
  assertEquals(await pageAt(HOST), "a row\na key\n");
});

/** What `start` says of the one jail with those keys. */
async function failureOf(keys) {
  put(CONFIG, `${BRIDGE}[jail.a]\nip = "10.10.20.2"\n${keys}`);
  const { status, stderr } = await run(["firedoor-service", "start"]);
  assertEquals(status, 1, keys + stderr);
  assertMatch(stderr, /^firedoor-service: cannot start a: .*\n(?: {2}\| .*\n)+$/);
  return stderr;
}

/** The keys of a jail of the example, but for its network and for what `dropped` matches. */
function exampleWithout(name, dropped) {
  const table = EXAMPLE.split(`[jail.${name}]`)[1].split("[jail.")[0];
  return table.replace(/^(?:ip|publish|reach|after) = .*/gm, "")
    .replace(/10\.10\.20\.\d+/g, "10.10.20.2").replace(dropped, "");
}

Deno.test("a real server that lacks a path is told the key to add", async () => {
  await using _ = stopping();
  await unpack("lighttpd", "postgresql-15", "libpq5");
  await sh(
    `install -d -o daemon /srv/pg; mkdir -p /var/cache/lighttpd/uploads; rm -rf /var/log/lighttpd
    cd /; runuser -u daemon -- /usr/lib/postgresql/15/bin/initdb --no-sync /srv/pg`,
  );
  const postgres =
    `user = "daemon"\ncommand = ["/usr/lib/postgresql/15/bin/postgres", "-D/srv/pg"]`;
  const lighttpd = `command = ["lighttpd", "-D", "-f", "/etc/lighttpd/lighttpd.conf"]`;

  const cases = [
    [
      `command = ["nginx", "-g", "error_log /var/www/html/log;"]`,
      `add "/var/www/html" to writable`,
    ],
    [exampleWithout("php", /^run_folders.*/m), `add "/run/php" to run_folders`],
    [
      exampleWithout("php", /^run_folders.*/m) + `user = "www-data"`,
      `create "/var/log/php8.2-fpm.log" for www-data, and add`,
    ],
    [exampleWithout("db", /^run_folders.*/m), `add "/run/mysqld" to run_folders`],
    [exampleWithout("db", /^writable.*/m), `add "/var/lib/mysql" to writable`],
    [
      exampleWithout("cache", /^writable.*/m) + `writable = ["/var/log/nginx"]`,
      "add the folder of its log to writable",
    ],
    [postgres, "add the folder of its data to writable"],
    [`${postgres}\nwritable = ["/srv/pg"]`, `add "/run/postgresql" to run_folders`],
    [lighttpd, `create "/var/log/lighttpd", and add "/var/log/lighttpd" to writable`],
  ];
  for (const [keys, advice] of cases) assertStringIncludes(await failureOf(keys), advice);
});
