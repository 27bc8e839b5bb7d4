import { assert, assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { exists, override, put } from "../rig/files.ts";
import {
  answers,
  attach,
  BRIDGE,
  CONFIG,
  HOST,
  LAN,
  OUTSIDE,
  serve,
  snapshot,
  surroundings,
  useBackEnd,
  within,
} from "../rig/network.ts";
import { eventually, run, sh, start, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const JAILS = `
[jail.www]
ip = "10.10.20.10"
publish = ["80", "8443:443", "5353:53/udp"]
reach = ["db:5432", "host:25"]
internet = true
[jail.db]
ip = "10.10.20.20"
from_host = ["5433"]
`;
const net = (...args) => run(["firedoor-net", ...args]);
const from = (place, ...targets) => answers(within(place), ...targets);

await surroundings();
put(CONFIG, BRIDGE + JAILS);
put("/etc/resolv.conf", "nameserver 127.0.0.53\n");

async function useFirewall(name, policy) {
  await useBackEnd(name);
  await sh(
    `for each in nft legacy; do iptables-$each -F; iptables-$each -X; iptables-$each -t nat -F; iptables-$each -P FORWARD ACCEPT; done
    iptables -P FORWARD $1; iptables -N THEIRS; iptables -A THEIRS -s 198.51.100.1 -j DROP; iptables -A FORWARD -j THEIRS
    iptables -A INPUT -p tcp --dport 22 -m comment --comment "FIREDOOR-INPUT is not ours" -j ACCEPT
    iptables -t nat -A POSTROUTING -s 172.17.0.0/16 -j MASQUERADE; ip6tables -A INPUT -i lo -j ACCEPT`,
    policy,
  );
}

for (const [backEnd, policy] of [["legacy", "ACCEPT"], ["nft", "DROP"]]) {
  Deno.test(`${backEnd}: up twice is up once, and down leaves all as it was, even without the config`, async () => {
    await useFirewall(backEnd, policy);
    await sh("sysctl -qw net.ipv4.conf.eth1.forwarding=1 net.ipv4.conf.all.accept_redirects=0");
    const before = await snapshot();
    assertMatch(succeeded(await net("up", "--dry-run")), /--to-destination 10.10.20.10:443/);
    assertEquals(await snapshot(), before);
    for (const result of await Promise.all([1, 2, 3, 4].map(() => net("up")))) {
      assertEquals(result, { status: 0, stdout: "", stderr: "" });
    }
    const once = await snapshot();
    assertEquals(once.match(/-A FORWARD -j FIREDOOR/g).length, 2);
    assertEquals(
      JSON.parse(
        succeeded(
          await run(["/usr/local/bin/firedoor-net", "up", "--json"], {
            clearEnv: true,
            env: { PATH: "/usr/bin:/bin" },
          }),
        ),
      ).changed,
      false,
    );
    assertEquals(await snapshot(), once);
    using _ = override(CONFIG, "broken");
    for (const _ of [1, 2]) succeeded(await net("down"));
    assertEquals(await snapshot(), before);
    await sh("sysctl -qw net.ipv4.conf.eth1.forwarding=0");
  });

  Deno.test(`${backEnd}: under a policy of ${policy}, each reaches what the config allows and nothing else`, async () => {
    await useFirewall(backEnd, policy);
    succeeded(await net("up"));
    for (const [name, ip] of [["www", 10], ["db", 20], ["third", 30]]) {
      await attach(name, `10.10.20.${ip}`);
    }
    succeeded(await net("up"));
    await using servers = new AsyncDisposableStack();
    for (
      const [place, ...ports] of [["www", 80, 443, 53, 81], ["db", 5432, 5433], ["outside", 80], [
        "lan",
        80,
      ], [
        "host",
        25,
        26,
      ]]
    ) {
      servers.use(await serve(place, ...ports));
    }
    const published = [`${HOST}:80`, `${HOST}:8443`, `${HOST}:5353/udp`, `${HOST}:5353`];
    const inner = [
      "10.10.20.10:81",
      "10.10.20.20:5432",
      "10.10.20.20:5433",
      "10.10.20.20:5432/udp",
    ];
    const others = [`${OUTSIDE}:80`, `${LAN}:80`, "10.10.20.1:25", "10.10.20.1:26", `${HOST}:26`];
    const places = ["outside", "host", "www", "db", "third"];
    const table = (targets) => Promise.all(places.map((place) => from(place, ...targets)));
    assertEquals(await table(published), Array(5).fill("www:80 www:443 www:53 -"));
    assertEquals(await table(inner.slice(1)), [
      "- - -",
      "- db:5433 -",
      "db:5432 - -",
      "- - -",
      "- - -",
    ]);
    assertEquals(await from("outside", inner[0], "10.10.20.10:80", `${LAN}:80`), "- - -");
    assertEquals(
      await from("host", "127.0.0.1:80", ...others.slice(0, 2)),
      "www:80 outside:80 lan:80",
    );
    assertEquals(await from("www", ...others), "outside:80 - host:25 - -");
    assertEquals(await from("db", ...others), "- - - - -");

    const linkLocal = async () =>
      /inet6 (fe80\S+)\/64 scope link *$/m.exec(await sh("ip -n db address show eth0"))?.[1];
    const overIpv6 = `${await eventually("an IPv6 address", linkLocal)}%eth0:5432`;
    assertEquals(await from("third", overIpv6), "-");
    await sh("iptables -I FORWARD -j ACCEPT; ip6tables -I FORWARD -j ACCEPT");
    assertEquals(await from("third", overIpv6, inner[1]), "db:5432 db:5432");
    assertMatch(
      (await net("status")).stdout,
      /has this before our rules: -t filter -A FORWARD -j ACCEPT/,
    );
    succeeded(await net("up"));
    assertEquals(await from("third", overIpv6, inner[1]), "- -");
    await sh("ip6tables -D FORWARD -j ACCEPT; firedoor-net down");
  });
}

Deno.test("on a router, traffic to the same port elsewhere passes untouched, and public narrows the forwards", async () => {
  await useFirewall("nft", "ACCEPT");
  using _ = override(CONFIG, `${BRIDGE}public = "${HOST}"\n${JAILS}`);
  await sh("sysctl -qw net.ipv4.ip_forward=1; firedoor-net up");
  await attach("www", "10.10.20.10");
  await using _lan = await serve("lan", 80);
  await using _www = await serve("www", 80);
  assertEquals(
    await from("outside", `${LAN}:80`, `${HOST}:80`, "192.168.7.1:80"),
    "lan:80 www:80 -",
  );
  assertEquals(
    await sh("firedoor-net down; sysctl -n net.ipv4.ip_forward; sysctl -qw net.ipv4.ip_forward=0"),
    "1\n",
  );
});

Deno.test("a jail with internet resolves names through the host's loopback stub, as if from loopback", async () => {
  const stub =
    `import socket; s = socket.socket(type=socket.SOCK_DGRAM); s.bind(("127.0.0.53", 53)); print(flush=True)
while True: peer = s.recvfrom(99)[1]; s.sendto(peer[0].encode(), peer)`;
  await using server = start(["/usr/bin/python3", "-c", stub]);
  await eventually("the stub", () => server.stdout);
  succeeded(await net("up"));
  await attach("www", "10.10.20.10");
  await attach("db", "10.10.20.20");
  assertEquals([await from("www", "10.10.20.1:53/udp"), await from("db", "10.10.20.1:53/udp")], [
    "127.0.0.1",
    "-",
  ]);
  succeeded(await net("down"));
});

Deno.test("status names each drift, and up mends it and drops stale forwards", async () => {
  assertEquals(await net("status"), { status: 1, stdout: "the network is not up\n", stderr: "" });
  const drifts = {
    "iptables -F; iptables -X": /iptables lacks: -t filter/,
    "iptables -t nat -D FIREDOOR-PORTS 1": /iptables lacks: -t nat -A FIREDOOR-PORTS .*--dport 80 /,
    "iptables -A FORWARD -j FIREDOOR-FORWARD": /twice/,
    "ip link delete br0": /the bridge br0 is missing/,
    "ip link set br0 down": /br0 is down/,
    "ip address add 10.9.9.9/24 dev br0": /has the address 10.9.9.9/,
    "sysctl -qw net.ipv4.ip_forward=0": /forwarding is off/,
    [`sed -i 's/"8443:443", //; s/br0/br1/' ${CONFIG}`]: /has changed since the last up/,
  };
  using _ = override(CONFIG, (text) => text);
  for (const [damage, pattern] of Object.entries(drifts)) {
    await sh(`firedoor-net up; firedoor-net status; ${damage}`);
    const { status, stdout } = await net("status", "--json");
    assertMatch(JSON.parse(stdout).drift.join("\n"), pattern);
    assertEquals(status, 1);
  }
  assert(
    !/8443|br0/.test(await sh("firedoor-net up; firedoor-net status; iptables-save; ip link")),
  );
  succeeded(await net("down"));
});

Deno.test("a failure at any step is rolled back, and a kill is mended by the next up or down", async () => {
  await useFirewall("nft", "DROP");
  for (
    const name of ["ip", "iptables-save", "iptables-restore", "ip6tables-save", "ip6tables-restore"]
  ) {
    put(
      `/data/faulty/${name}`,
      `#!/bin/sh
      count=$(flock /data/count sh -c 'echo >> /data/count; wc -l < /data/count')
      [ $count != $AT ] || { touch /data/hit; [ $FAULT != fail ] || { echo broken >&2; exit 1; }; kill -9 $PPID; }
      exec /usr/sbin/${name} "$@"`,
    );
  }
  const faulty = async (action, env) => {
    await sh("rm -f /data/count /data/hit");
    return await run(["firedoor-net", action], {
      env: { ...env, AT: String(env.AT), PATH: `/data/faulty:${Deno.env.get("PATH")}` },
    });
  };
  const down = await snapshot();
  const up = (await sh("firedoor-net up"), await snapshot());
  assertNotEquals(up, down);
  await sh("firedoor-net down");
  let steps = 0;
  for (let AT = 1; refusedAt(await faulty("up", { AT, FAULT: "fail" })); AT++, steps++) {
    assertEquals(await snapshot(), down);
    await faulty("up", { AT, FAULT: "kill" });
    await sh("firedoor-net down");
    assertEquals(await snapshot(), down);
    await faulty("up", { AT, FAULT: "kill" });
    await sh("firedoor-net up");
    assertEquals(await snapshot(), up);
    {
      using _ = override(CONFIG, (text) => text.replace("8443", "9443").replace("br0", "br1"));
      refused(await faulty("up", { AT, FAULT: "fail" }), /broken/, 1);
      assertEquals(await snapshot(), up);
    }
    await faulty("down", { AT, FAULT: AT % 2 ? "kill" : "fail" });
    await sh("firedoor-net down");
    assertEquals(await snapshot(), down);
  }
  assert(steps >= 6);
  await sh("firedoor-net down");

  function refusedAt(result) {
    if (exists("/data/hit")) refused(result, /broken/, 1);
    return exists("/data/hit");
  }
});

Deno.test("a config that clashes with itself or the host is refused, and nothing changes", async () => {
  const before = await snapshot();
  const cases = [
    ["10.10.20.", "192.168.7.", /overlaps 192.168.7.0\/24 on eth1/],
    [`"br0"`, `"eth1"`, /is not firedoor's/],
    [`"br0"`, `"br0"\nuplink = "eth9"`, /no interface "eth9"/],
    [`20.20"`, `20.10"`, /toml:11: 10.10.20.10 is already taken by \[jail.www\]/],
    [`20.20"`, `21.20"`, /no host's address in the bridge's/],
    ["from_host", "publish = [80]\nfrom_host", /port 80\/tcp is already taken/],
    ["8443:443", "84430:443", /toml:7: each item of publish must be/],
    ["internet", "intenet", /unknown key "intenet" in \[jail.www\]; did you mean "internet"/],
    ["db:5432", "bd:5432", /no jail "bd"; did you mean "db"/],
    ["from_host", `after = ["db"]\nfrom_host`, /cycle/],
    [`"10.10.20.20"`, "10.10.20.20", /toml:11: expected a text in quotes/],
  ];
  for (const [old, other, pattern] of cases) {
    refused(
      await net("up", "--config", put("/data/bad.toml", (BRIDGE + JAILS).replaceAll(old, other))),
      pattern,
      1,
    );
  }
  await using user = throwawayUser();
  refused(await user.run(["firedoor-net", "up"]), /only root may/, 1);
  assertEquals(await snapshot(), before);
});

Deno.test("another program's bridge is left alone, though its hardware address starts as ours", async () => {
  await sh(
    `ip link add theirs address f2:fd:3a:91:0c:77 type bridge; ip address add 172.18.0.1/16 dev theirs
    ip link add bare address f2:fd:0a:0a:14:01 type bridge nf_call_iptables 1 nf_call_ip6tables 1`,
  );
  const before = await snapshot();
  await sh(
    "firedoor-net up; firedoor-net status; ip link show theirs; ip link show bare; firedoor-net down",
  );
  assertEquals(await snapshot(), before);

  const upWith = (old, other) =>
    net("up", "--config", put("/data/clash.toml", BRIDGE.replace(old, other)));
  refused(await upWith("br0", "theirs"), /is not firedoor's/, 1);
  refused(await upWith("10.10.20.", "172.18.5."), /overlaps 172.18.0.0\/16 on theirs/, 1);

  await sh(
    "firedoor-net up; ip link delete br0; ip link add br0 address f2:fd:3a:91:0c:78 type bridge",
  );
  refused(await net("up"), /is not firedoor's/, 1);
  await sh("firedoor-net down; for each in br0 theirs bare; do ip link delete $each; done");
});

Deno.test("our bridge is known without its address and without the state", async () => {
  await sh("firedoor-net up; ip address flush br0; mv /run/firedoor /run/lost; firedoor-net down");
  assert(!(await sh("ip link")).includes("br0"));
  await sh("rm -r /run/firedoor; mv /run/lost /run/firedoor; firedoor-net down");
});

Deno.test("a network that release 0.1.0 brought up is taken over, and taken down", async () => {
  const released = "deno run -qA --cached-only /opt/released/a0bbdf9/scripts/net.ts";
  const moved = put("/data/moved.toml", (BRIDGE + JAILS).replaceAll("10.10.20.", "10.10.30."));
  const before = await snapshot();
  const histories = [
    `${released} up`,
    `${released} up; firedoor-net status | grep 'an earlier release'; firedoor-net up; firedoor-net status`,
    `${released} up --config ${moved}; ${released} up; firedoor-net up; firedoor-net status`,
    `${released} up; firedoor-net up --config ${moved}; firedoor-net status --config ${moved}`,
    `${released} up; ip address flush br0; firedoor-net up; firedoor-net status`,
  ];
  for (const history of histories) {
    await sh(`${history}; firedoor-net down`);
    assertEquals(await snapshot(), before, history);
  }
});
