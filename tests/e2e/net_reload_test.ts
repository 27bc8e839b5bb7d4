// The walls while the host's firewall is flushed and reloaded.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { override, put } from "../rig/files.ts";
import {
  answering,
  answers,
  attach,
  BRIDGE,
  CONFIG,
  HOST,
  HOST6,
  LAN,
  LAN6,
  OUTSIDE,
  OUTSIDE6,
  serve,
  surroundings,
  surroundings6,
  useBackEnd,
  within,
} from "../rig/network.ts";
import { eventually, run, sh, start, succeeded } from "../rig/process.ts";

const JAILS = `
[jail.www]
ip = "10.10.20.10"
command = ["sleep", "infinity"]
publish = ["80", "80/udp", "[::]:81:81", "[::]:81:81/udp", "127.0.0.1:82:82", "127.0.0.1:82:82/udp"]
reach = ["db:5432", "db:5432/udp"]
internet = true
[jail.db]
ip = "10.10.20.20"
command = ["sleep", "infinity"]
publish = ["[::]:83:83"]
`;
const [WWW, DB, SELF_STARTED] = ["10.10.20.10", "10.10.20.20", "10.10.20.30"];
const [WWW6, DB6] = ["fd66:6972:6564::a0a:140a", "fd66:6972:6564::a0a:1414"];

/** From, to, the address, and the port if it matters. */
const OPEN = [
  ["outside", "www", HOST, 80],
  ["outside", "www", HOST6, 81],
  ["www", "db", DB, 5432],
  ["www", "outside", OUTSIDE],
];
const CLOSED = [
  ["lan", "db", DB],
  ["outside", "db", DB],
  ["outside", "www", WWW],
  ["outside", "www", WWW, 82],
  ["outside", "self", SELF_STARTED],
  ["outside", "lan", LAN],
  ["lan", "outside", OUTSIDE],
  ["host", "db", DB],
  ["www", "db", DB],
  ["www", "host", "10.10.20.1"],
  ["www", "host", HOST],
  ["www", "lan", LAN],
  ["db", "www", WWW],
  ["db", "host", "10.10.20.1"],
  ["db", "outside", OUTSIDE],
  ["self", "db", DB],
  ["lan", "db", DB6],
  ["outside", "www", WWW6],
  ["outside", "lan", LAN6],
  ["host", "db", DB6],
  ["www", "db", DB6],
  ["www", "host", HOST6],
  ["www", "outside", OUTSIDE6],
];

const label = ([from, to, address, port]) =>
  `${from} to ${to} at ${address}${port ? `:${port}` : ""}`;
const labels = (paths) =>
  paths.flatMap((path) => [`${label(path)}, tcp`, `${label(path)}, udp`]).sort();

async function namespaceFiles() {
  const jails = JSON.parse(await sh("firedoor-service status --json"));
  return {
    host: `/proc/${Deno.pid}/ns/net`,
    ...Object.fromEntries(["outside", "lan", "self"].map((name) => [name, `/run/netns/${name}`])),
    ...Object.fromEntries(jails.map(({ name, pid }) => [name, `/proc/${pid}/ns/net`])),
  };
}

/** Probes all paths. `report` gives the rounds, and the paths that got through, since its last call. */
async function startProber(files) {
  const paths = [...OPEN, ...CLOSED].map((path, index) => {
    const [from, to, address, port = 7000 + index] = path;
    return [label(path), { from: files[from], to: files[to], address, port }];
  });
  const child = new Deno.Command("/usr/bin/python3", {
    args: ["tests/rig/prober.py", JSON.stringify(Object.fromEntries(paths))],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const [input, output] = [
    child.stdin.getWriter(),
    child.stdout.pipeThrough(new TextDecoderStream()).getReader(),
  ];
  await output.read();

  return {
    async report() {
      await input.write(Uint8Array.of(10));
      const { rounds, arrivals } = JSON.parse((await output.read()).value);
      return { rounds, passed: Object.keys(arrivals).sort() };
    },
    async [Symbol.asyncDispose]() {
      await input.close();
      await child.status;
      await output.cancel();
    },
  };
}

/** Holds the lock that a supervisor needs to put the rules back. */
async function holdOffMending() {
  const lock = `/run/firedoor/net-${Deno.statSync("/proc/self/ns/net").ino}/net.lock`;
  const holder = start(["flock", "--no-fork", lock, "sh", "-c", "echo; exec sleep 100"]);
  await eventually("the lock", () => holder.stdout);
  return holder;
}

const EMPTY_IPTABLES = `for each in iptables ip6tables; do
  printf '*%s\\nCOMMIT\\n' mangle nat filter | $each-restore --wait; done`;
const FLUSHES = {
  nft: ["nft -f /etc/nftables.conf", "iptables -F; ip6tables -F", EMPTY_IPTABLES],
  legacy: [
    "iptables -w -t mangle -F; iptables -w -t nat -F",
    "iptables -w -F; ip6tables -w -F",
    EMPTY_IPTABLES,
  ],
};

await surroundings();
await surroundings6();
put(CONFIG, BRIDGE + JAILS);
// This ufw empties the built-in chains at each reload, and closes nothing by itself.
await sh(
  `sed -i 's/^MANAGE_BUILTINS=.*/MANAGE_BUILTINS=yes/; s/_POLICY="DROP"/_POLICY="ACCEPT"/' /etc/default/ufw
  sed -i 's/^LOGLEVEL=.*/LOGLEVEL=off/' /etc/ufw/ufw.conf; : > /etc/ufw/sysctl.conf`,
);

for (const backEnd of ["legacy", "nft"]) {
  Deno.test(`${backEnd}: nothing that is closed opens during 50 flushes, ufw reloads and ups`, async () => {
    await useBackEnd(backEnd);
    await sh("ufw --force enable; firedoor-service start");
    await using cleanup = new AsyncDisposableStack();
    cleanup.defer(() =>
      sh(`firedoor-service stop; firedoor-net down; ufw disable; ${EMPTY_IPTABLES}`)
    );
    await attach("self", SELF_STARTED);
    const files = await namespaceFiles();
    await using prober = await startProber(files);

    // Another program's failure, where it crosses one of ours, is not what is tested.
    for (let round = 0; round < 50; round++) {
      await run(["bash", "-c", `${FLUSHES[backEnd][round % 3]}\nufw reload`]);
      await sh("firedoor-net up");
    }
    const { rounds, passed } = await prober.report();
    assertEquals(passed, labels(OPEN));
    assert(rounds > 500, `only ${rounds} rounds`);

    // The control: without the walls, the same prober gets through on every path.
    await using _unmended = await holdOffMending();
    await sh(
      `for each in 4 6; do while ip -$each rule delete protocol 102 2> /dev/null; do :; done; done
      for jail in ${files.www} ${files.db}; do nsenter --net=$jail sh -c "iptables -F; ip6tables -F"; done
      iptables -F; ip6tables -F; sysctl -qw net.ipv6.conf.eth0.forwarding=1 net.ipv6.conf.eth1.forwarding=1`,
    );
    const unseen = new Set(labels(CLOSED));
    await eventually(() => [...unseen].join("; "), async () => {
      for (const path of (await prober.report()).passed) unseen.delete(path);
      return unseen.size === 0;
    }, 15);
  });
}

Deno.test("after a flush, a jail's published port comes back with no command given, and its log says so", async () => {
  const jail = `[jail.www]\nip = "${WWW}"\npublish = [80]\ncommand = ${
    JSON.stringify(answering("www", 80))
  }`;
  using _ = override(CONFIG, BRIDGE + jail);
  await sh("firedoor-service start; : > /var/log/firedoor/www.log");
  {
    await using _unmended = await holdOffMending();
    await sh("nft -f /etc/nftables.conf");
    assertEquals(await answers(within("outside"), `${HOST}:80`), "-");
  }
  await eventually(
    "the port",
    async () => await answers(within("outside"), `${HOST}:80`) === "www:80",
  );
  await eventually(
    "the log",
    () => /mended the network/.test(Deno.readTextFileSync("/var/log/firedoor/www.log")),
  );
  await sh("firedoor-net status; firedoor-service stop; firedoor-net down");
});

const DROPPING = {
  "a native nftables chain": [
    `nft 'add table inet wall; add chain inet wall through { type filter hook forward priority 0; policy drop; }'`,
    /the nftables chain "inet wall through" drops the traffic of br0/,
    "nft delete table inet wall",
  ],
  "the other back end": [
    "iptables-legacy -P FORWARD DROP",
    /the chain FORWARD of iptables-legacy drops the traffic of br0/,
    "iptables-legacy -P FORWARD ACCEPT; iptables-legacy -F",
  ],
};

for (const [name, [setUp, pattern, cleanUp]] of Object.entries(DROPPING)) {
  Deno.test(`up and status name ${name} that drops, and the rule that they print opens no more than the config`, async () => {
    using _ = override(CONFIG, `${BRIDGE}[jail.self]\nip = "${SELF_STARTED}"\npublish = [80]`);
    await sh(setUp);
    const up = await run(["firedoor-net", "up"]);
    succeeded(up);
    assertMatch(up.stderr, pattern);

    await attach("self", SELF_STARTED);
    await using _server = await serve("self", 80, 81);
    const probe = () => answers(within("outside"), `${HOST}:80`, `${SELF_STARTED}:81`);
    assertEquals(await probe(), "- -");
    const { status, stdout } = await run(["firedoor-net", "status"]);
    assertMatch(stdout, pattern);
    assertEquals(status, 1);

    await sh(`${/own file: (.*)/.exec(stdout)[1]}; firedoor-net up; firedoor-net status`);
    assertEquals(await probe(), "self:80 -");
    await sh(`firedoor-net down; ${cleanUp}`);
  });
}
