import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { Failure, runUnderPolicy } from "../../lib/mod.ts";
import { brokered, CALLER } from "../rig/broker.ts";
import { put } from "../rig/files.ts";
import { CERTIFICATE, hostsToReach, LINK_LOCAL, webServer } from "../rig/hosts.ts";
import { LAN, OUTSIDE, OUTSIDE6 } from "../rig/network.ts";
import { eventually, run, sh, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

await hostsToReach();

const TRUST = ["CURL_CA_BUNDLE", "GIT_SSL_CAINFO", "SSL_CERT_FILE"].map((name) =>
  `--env=${name}=${CERTIFICATE}`
);
const allowing = (hosts) => hosts.split(" ").map((host) => `--allow-host=${host}`);
const job = (options, script) => ["firedoor-run", ...TRUST, ...options, "bash", "-c", script];

/** A script that prints each page, or "-". A word may have options for curl in it. */
const fetching = (...words) => words.map((word) => `curl -sfLm9 ${word} || echo -`).join("\n");
const lines = (text) => text.trimEnd().split("\n");
const SOCKS = "-x $all_proxy";

Deno.test("the allowed host answers curl by HTTP, CONNECT and SOCKS5, for a user and for root", async () => {
  await using user = throwawayUser();
  await using _ = await webServer("outside");
  const script = fetching(
    "good.test",
    "https://good.test",
    `${SOCKS} good.test`,
    "-p GOOD.test.:80",
    "six.test:8080",
    `-x \${all_proxy/5h/5} [${OUTSIDE6}]`,
    "good.test/to/six.test:8080",
  );
  for (const who of [user, { run }]) {
    const result = await who.run(job(allowing(`good.test six.test:8080 [${OUTSIDE6}]`), script));
    assertEquals(result.stderr, "");
    assertEquals(lines(result.stdout).map((line) => line.replace("outside ", "")), [
      ...Array(3).fill("good.test"),
      "GOOD.test.",
      "six.test:8080",
      `[${OUTSIDE6}]`,
      "six.test:8080",
    ]);
  }
});

Deno.test("another name, another port, a direct connection, a redirect and DNS do not get through", async () => {
  await using user = throwawayUser();
  await using server = await webServer("outside");
  const ways = [
    "good.test/to/other.test",
    "other.test",
    "https://other.test",
    `${SOCKS} other.test`,
    "good.test:8080",
    `${SOCKS} good.test:8080`,
    OUTSIDE,
    "--noproxy '*' good.test",
    "secret.test",
  ];
  const script = `${fetching(...ways)}; getent hosts secret.test || echo -`;
  const control = await user.run(job(["--net"], script.replaceAll(SOCKS, "")));
  assert(!lines(control.stdout).includes("-"), control.stdout);
  assertMatch(server.stdout, /question secret/);

  server.stdout = "";
  const { stdout, stderr } = await user.run(job(allowing("good.test"), script));
  assertEquals(stdout, "-\n".repeat(ways.length + 1));
  // That one is for the redirect.
  assertEquals(server.stdout, "connection\n");
  assertEquals(
    lines(stderr),
    ["other.test:80", "other.test:443", "good.test:8080", `${OUTSIDE}:80`, "secret.test:80"].map((
      target,
    ) => `firedoor-run: refused ${target}: it is not allowed; add --allow-host ${target}`),
  );
});

Deno.test("git and Python reach the allowed host alone, and hear which option is missing", async () => {
  await using user = throwawayUser();
  await using _ = await webServer("outside");
  await sh(`cd /data; git init -q repo; echo cloned > repo/file; git -C repo add .
    git -C repo -c user.name=a -c user.email=a@b.test commit -qm a
    git clone -q --bare repo www/repo.git; git -C www/repo.git update-server-info`);
  const script = (origin) =>
    `git clone -q ${origin}/repo.git && cat repo/file
    /usr/bin/python3 -c 'import urllib.request as r; print(r.urlopen("${origin}").read().decode(), end="")'`;

  for (const [scheme, port] of [["http", 80], ["https", 443]]) {
    const fetch = (host) => user.run(job(allowing("good.test"), script(`${scheme}://${host}`)));
    assertEquals(succeeded(await fetch("good.test")), "cloned\noutside good.test\n");

    const { stdout, stderr } = await fetch("other.test");
    assertEquals(stdout, "");
    assertMatch(stderr, /^fatal: unable to access .*403/m);
    assertMatch(stderr, new RegExp(`^urllib.* add --allow-host other.test:${port}`, "m"));
  }
});

Deno.test("a wildcard covers the names below a domain, and no other", async () => {
  await using user = throwawayUser();
  await using _ = await webServer("outside");
  const script = fetching("a.good.test", "b.a.good.test", "good.test", "notgood.test");
  const { stdout } = await user.run(job(allowing("*.good.test"), script));
  assertEquals(lines(stdout), ["outside a.good.test", "outside b.a.good.test", "-", "-"]);
});

Deno.test("a name of a loopback, private or link-local address needs that address allowed too", async () => {
  await using user = throwawayUser();
  await using _ = await webServer("outside");
  await using lan = await webServer("lan");
  await using host = await webServer("host");
  const names = ["loop", "lan", "link", "zero", "mapped"].map((name) => `${name}.test`);
  const script = fetching(...names);

  const first = await user.run(job(["--json", ...allowing("*.test")], script));
  const { stdout, refusedHosts } = JSON.parse(first.stdout);
  assertEquals([stdout, lan.stdout, host.stdout], ["-\n".repeat(5), "", ""]);
  assertEquals(refusedHosts[2], {
    host: "link.test",
    port: 80,
    option: `--allow-host ${LINK_LOCAL}:80`,
    message: `refused link.test:80: it resolves to the link-local address ${LINK_LOCAL}; ` +
      `add --allow-host ${LINK_LOCAL}:80`,
  });

  const advice = refusedHosts.flatMap(({ option }) => option.split(" "));
  const second = await user.run(job([...allowing("*.test"), ...advice], script));
  assertEquals(lines(second.stdout).map((line) => line.split(" ")[0]), [
    "host",
    "lan",
    "lan",
    "host",
    "host",
  ]);

  // The private address is allowed at another port, and that name has a public one as well.
  const mixed = await user.run(
    job(allowing(`*.test ${LAN}:8080`), fetching("lan.test", "mixed.test")),
  );
  assertEquals(mixed.stdout, "-\noutside mixed.test\n");
});

Deno.test("a name is resolved once for each connection, so one that turns private is caught", async () => {
  await using user = throwawayUser();
  await using server = await webServer("outside");
  await using lan = await webServer("lan");
  const { stdout, stderr } = await user.run(
    job(allowing("rebind.test"), fetching("rebind.test", "rebind.test")),
  );
  assertEquals([stdout, lan.stdout], ["outside rebind.test\n-\n", ""]);
  assertMatch(stderr, /private address 192.168.7.9/);
  assertEquals(server.stdout.match(/question/g).length, 2);
});

Deno.test("localhost:PORT answers inside without a proxy, and the host's other ports do not", async () => {
  await using user = throwawayUser();
  await using server = await webServer("host");
  const direct = ["localhost:8080", "127.0.0.1:8080", "localhost:80"].map((at) =>
    `--noproxy '*' ${at}`
  );
  const script = fetching(...direct, "localhost", "-x $http_proxy --noproxy '' localhost");
  const { stdout } = await user.run(job(allowing("localhost:8080"), script));
  assertEquals(lines(stdout), ["host localhost:8080", "host 127.0.0.1:8080", "-", "-", "-"]);

  // A port below 1024 cannot be listened on inside, so it goes through the proxy.
  const low = await user.run(
    job(allowing("localhost [::1]:8080"), fetching("localhost", "--noproxy '*' [::1]:8080")),
  );
  assertEquals(low.stdout, "host localhost\nhost [::1]:8080\n");

  const many = Array.from({ length: 500 }, (_, index) => `--allow-host=localhost:${7581 + index}`);
  assertEquals(
    succeeded(await user.run(job(many, fetching("localhost:8080")))),
    "host localhost:8080\n",
  );

  // What is written just before the exit arrives.
  const send =
    `printf 'PUT / HTTP/1.1\\r\\nContent-Length: 1\\r\\n\\r\\na' > /dev/tcp/127.0.0.1/8080`;
  succeeded(await user.run(job(allowing("localhost:8080"), send)));
  await eventually(
    "the upload",
    () => server.stdout.includes("put 0cc175b9c0f1b6a831c399e269772661"),
    5,
  );
});

Deno.test("data passes unchanged both ways and in many connections, and a break is seen as one", async () => {
  await using user = throwawayUser();
  await using _ = await webServer("outside");
  const digest = (await sh("head -c 30000000 /dev/urandom | tee /data/www/big | md5sum")).slice(
    0,
    32,
  );
  const script = `for way in good.test https://good.test "${SOCKS} good.test"; do
      curl -s $way/big | tee big | md5sum | cut -c-32; curl -sT big $way/
    done
    curl -s --no-progress-meter -Z --parallel-immediate --parallel-max 300 -o 'page#1' 'good.test/?[1-600]' -w '%{http_code}\\n' | grep -c 200
    curl -s good.test/broken > /dev/null; echo $?`;
  const stdout = succeeded(await user.run(job(allowing("good.test"), script)));
  assertEquals(lines(stdout), [...Array(6).fill(digest), "600", "56"]);
});

Deno.test("a connection of plain HTTP serves one request, for the host that was checked", async () => {
  await using user = throwawayUser();
  await using _ = await webServer("outside");
  // This server keeps a connection open, whatever it is told.
  const script =
    `curl -s good.test other.test; curl -s -H 'Host: other.test' -U a:b good.test/fields`;
  const { stdout } = await user.run(job(allowing("good.test"), script));
  assertMatch(stdout, /^outside good.test\nfiredoor: refused other.test:80.*\nHost: good.test\n/);
  assert(!/proxy/i.test(stdout), stdout);
});

Deno.test("a host that is down, a name that is unknown and a wrong protocol are named, and the proxy goes on", async () => {
  await using user = throwawayUser();
  await using _ = await webServer("outside");
  const script = fetching(
    "good.test:81",
    "missing.test",
    "localhost:8081",
    "-x ${all_proxy/5h/4a} good.test",
    "-x $http_proxy ftp://good.test",
    "good.test",
  );
  const options = allowing("good.test good.test:81 missing.test localhost:8081");
  const { stdout, stderr } = await user.run(job(options, script));
  assertEquals(stdout, `${"-\n".repeat(5)}outside good.test\n`);
  assertMatch(
    stderr,
    /"good.test:81": connection refused\n.*resolve "missing.test".*\n.*"localhost:8081": connection refused\n.*SOCKS5.*\n.*no http: URL/,
  );
});

Deno.test("the proxy works under limits, and leaves the command its variables and no descriptor", async () => {
  await using user = throwawayUser();
  await using _ = await webServer("host");
  const limits = [
    "--memory=12M",
    "--processes=1",
    "--file-size=1K",
    "--env=PERL5OPT=-Mnone",
    "--env=LANG=xx",
  ];
  const script =
    `exec 3<> /dev/tcp/127.0.0.1/8080; printf 'GET / HTTP/1.1\\r\\n\\r\\n' >&3; read -u3; echo "$REPLY"; exec 3>&-
    echo $PERL5OPT $https_proxy $ALL_PROXY; exec ls /proc/self/fd`;
  const options = [
    ...limits,
    "--inherit-env",
    "--env=ALL_PROXY=own",
    ...allowing("localhost:8080"),
  ];
  const result = await user.run(job(options, script), { env: { https_proxy: "http://old" } });
  assertEquals(
    succeeded(result),
    "HTTP/1.1 200 OK\r\n-Mnone http://127.0.0.1:31280 own\n0\n1\n2\n3\n",
  );
});

Deno.test("--silent-ok tells of a refusal only if the command fails", async () => {
  await using user = throwawayUser();
  const ending = (status) =>
    user.run(job(["--silent-ok", ...allowing("good.test")], `curl other.test; exit ${status}`));
  assertEquals(await ending(0), { status: 0, stdout: "", stderr: "" });
  assertMatch((await ending(1)).stderr, /^firedoor-run: refused other.test:80/m);
});

Deno.test("a host that is none is refused with the cause", async () => {
  await using user = throwawayUser();
  for (
    const [options, cause] of [
      [allowing("https://good.test"), /no URL/],
      [allowing("good.test:0"), /from 1 to 65535/],
      [allowing("*"), /\*\.example\.org/],
      [allowing("2001:db8::1"), /in brackets/],
      [["--allow-host="], /host/],
      [["--net", ...allowing("good.test")], /whole network/],
    ]
  ) refused(await user.run(job(options, "echo ran")), cause);
});

Deno.test("the library's policy allows hosts, and an empty list shows which are wanted", async () => {
  await using _ = await webServer("outside");
  const fetch = (allowHosts) => runUnderPolicy({ allowHosts }, ["curl", "-sf", "good.test"]);
  const descriptors = () => [...Deno.readDirSync("/proc/self/fd")].length;

  const { stdout, refusedHosts } = await fetch([]);
  assertEquals([stdout, refusedHosts.map(({ option }) => option)], ["", [
    "--allow-host good.test:80",
  ]]);

  const before = descriptors();
  assertEquals((await fetch(["good.test"])).stdout, "outside good.test\n");
  assertEquals(descriptors(), before);
  await assertRejects(() => fetch("good.test"), Failure, "no list");
});

Deno.test("--user, --tmp, --total-memory and --explain go with the proxy", async () => {
  await using _ = await webServer("outside");
  const options = [
    "--user=www-data",
    "--tmp",
    "--total-memory=200M",
    "--explain",
    ...allowing("good.test"),
  ];
  const { stdout } = await run(job(options, `id -un; ${fetching("good.test", "other.test")}`));
  assertEquals(stdout, "www-data\noutside good.test\n-\n");
});

const offline = (more = "") => put("/data/offline.profile", `${CALLER}net none\n${more}`);

Deno.test("a connect rule lets an app with net none reach its hosts, and no other", async () => {
  await using user = throwawayUser();
  await using _ = await webServer("outside");
  await using _host = await webServer("host");
  const profile = offline("#firedoor connect good.test\n");
  const script = fetching(
    "good.test",
    `${SOCKS} good.test`,
    "localhost:8080",
    "other.test",
    "--noproxy '*' good.test",
  );

  const result = await user.run(
    brokered(["connect localhost:8080"], `${script}; exit 3`, { profile }),
  );
  assertEquals(result, {
    status: 3,
    stdout: "outside good.test\noutside good.test\nhost localhost:8080\n-\n-\n",
    stderr: "",
  });
  assertEquals(lines(user.read("broker.log")).map((line) => line.replace(/^\S+ bash: /, "")), [
    "connect good.test:80: allowed",
    "connect localhost:8080: allowed",
    "connect: refused other.test:80: it is not allowed; add #firedoor connect other.test:80",
  ]);
});

Deno.test("an app with a connect rule keeps its arguments, variables, descriptors and signals", async () => {
  await using user = throwawayUser();
  const profile = offline("env NODE_PATH=a b\nrmenv NODE_GONE\n");
  const script =
    `printf '[%s]' "$@"; ls /proc/self/fd; grep ^SigBlk /proc/self/status; trap -p; ulimit -a
    env | grep -iv -e _proxy= -e firedoor/broker | sort`;
  const env = {
    NODE_OPTIONS: "--require=/missing",
    DENO_DIR: "/own",
    NODE_GONE: "x",
    OTHER: "'$x",
  };
  const look = async (rules) =>
    succeeded(
      await user.run(brokered(rules, script, { profile, args: ["", "--help", "a b", "é"] }), {
        env,
      }),
    );
  assertEquals(await look(["connect good.test"]), await look([]));
});

Deno.test("connect works under a stock profile that has no shell and no interpreter", async () => {
  await using user = throwawayUser({
    ".config/firejail/curl.local":
      "net none\nprivate-bin curl\nmemory-deny-write-execute\nprotocol unix\n#firedoor connect good.test\n",
  });
  await using _ = await webServer("outside");
  assertEquals(
    succeeded(await user.run(["firedoor-broker", "curl", "-s", "good.test"])),
    "outside good.test\n",
  );
});

Deno.test("connect is refused where it would limit nothing, or could not work", async () => {
  await using user = throwawayUser({ "a.txt": "" });
  const start = (rule, profile) => user.run(brokered([rule], "echo ran", { profile }));
  refused(await start("connect good.test"), /add "net none" to caller.local/);
  refused(await start("connect good.test", offline("protocol unix\n")), /add "protocol inet"/);
  refused(await start("connect good.test ask", offline()), /only hosts/);
  refused(await start("connect http://good.test", offline()), /no URL/);
  refused(await start("connect", offline()), /HOST/);
  refused(
    await user.run(["firedoor-open", "--allow=connect good.test", "--viewer=cat", "a.txt"]),
    /for apps/,
  );
  const register = ["firedoor-mime", "register", "--allow=connect good.test", "application/pdf"];
  refused(await user.run(register), /for apps/, 1);
});
