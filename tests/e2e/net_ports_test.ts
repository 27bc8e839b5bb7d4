// The forms of publish and reach, and configs side by side.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { put } from "../rig/files.ts";
import {
  answering,
  answers,
  BRIDGE,
  CONFIG,
  HOST,
  HOST6,
  LAN,
  LAN6,
  OUTSIDE,
  OUTSIDE6,
  serve,
  snapshot,
  surroundings,
  surroundings6,
  useBackEnd,
  within,
} from "../rig/network.ts";
import { eventually, run, sh, start } from "../rig/process.ts";
import { refused } from "../rig/user.ts";

const jail = (name, ip, ports, keys) =>
  `[jail.${name}]\nip = "${ip}"\ncommand = ${JSON.stringify(answering(name, ...ports))}\n${keys}\n`;
const from = (place, ...targets) => answers(within(place), ...targets);

async function fromJail(name, config, ...targets) {
  const [{ pid }] = JSON.parse(
    await sh(`firedoor-service status --json --config ${config} ${name}`),
  );
  return await answers(["nsenter", `--net=/proc/${pid}/ns/net`], ...targets);
}

await surroundings();
await surroundings6();

for (const backEnd of ["legacy", "nft"]) {
  Deno.test(`${backEnd}: ranges, single addresses and IPv6 open what they name and no more`, async () => {
    await useBackEnd(backEnd);
    const before = await snapshot();
    put(
      CONFIG,
      BRIDGE + jail(
        "www",
        "10.10.20.10",
        [80, 81, 82, 83, 7000, 7001, 7002, 7003],
        `
        publish = ["6000-6002:7000-7002", "7001-7002/udp", "127.0.0.1:8080:80", "192.168.7.1:8081:81", "[::]:8082:82",
          "[${HOST6}]:8083:83/udp"]
        reach = ["192.168.7.0/24:25-26", "${OUTSIDE}", "[${LAN6}]:25"]`,
      ),
    );
    await sh("firedoor-service start; firedoor-net status");
    await using _lan = await serve("lan", 25, 26, 27);
    await using _outside = await serve("outside", 25);
    await using _host = await serve("host", 25);

    const seen = await Promise.all([
      from("outside", ...[5999, 6000, 6001, 6002, 6003].map((port) => `${HOST}:${port}`)),
      from(
        "outside",
        ...[7000, 7001, 7002, 7003].map((port) => `${HOST}:${port}/udp`),
        `${HOST}:7001`,
      ),
      from(
        "host",
        "127.0.0.1:8080",
        `${HOST}:8080`,
        "192.168.7.1:8081",
        `${HOST}:8081`,
        `${HOST6}:8082`,
      ),
      from("lan", "192.168.7.1:8080", "10.10.20.10:80", "192.168.7.1:8081", `${HOST}:8081`),
      from(
        "outside",
        `${HOST6}:8082`,
        `${HOST}:8082`,
        `${HOST6}:6000`,
        "fd66:6972:6564::a0a:140a:82",
      ),
      from("lan", `${HOST6}:8083/udp`, "2001:db8:7::1:8083/udp", `${HOST6}:8083`),
      fromJail(
        "www",
        CONFIG,
        `${LAN}:25`,
        `${LAN}:26`,
        `${LAN}:27`,
        `${LAN}:25/udp`,
        "192.168.7.1:25",
      ),
      fromJail(
        "www",
        CONFIG,
        `${OUTSIDE}:25`,
        `${OUTSIDE}:25/udp`,
        `${LAN6}:25`,
        `${LAN6}:26`,
        `${OUTSIDE6}:25`,
      ),
    ]);
    assertEquals(seen, [
      "- www:7000 www:7001 www:7002 -",
      "- www:7001 www:7002 - -",
      "www:80 - www:81 - www:82",
      "- - www:81 -",
      "www:82 - - -",
      "www:83 - -",
      "lan:25 lan:26 - - -",
      "outside:25 outside:25 lan:25 - -",
    ]);

    await sh("firedoor-service stop; firedoor-net down");
    assertEquals(await snapshot(), before);
  });
}

Deno.test("a change of reach gets to a running jail with up", async () => {
  const withReach = (reach) =>
    put(CONFIG, BRIDGE + jail("www", "10.10.20.10", [80], `reach = ["${reach}"]`));
  await using _lan = await serve("lan", 25, 26);
  withReach(`${LAN}:25`);
  await sh("firedoor-service start");

  withReach(`${LAN}:26`);
  await sh("firedoor-net up; firedoor-net status");
  assertEquals(await fromJail("www", CONFIG, `${LAN}:25`, `${LAN}:26`), "- lan:26");
  await sh("firedoor-service stop; firedoor-net down");
});

Deno.test("a jail with a command may still be started with firejail alone", async () => {
  put(CONFIG, BRIDGE + jail("www", "10.10.20.10", [80], "publish = [80]"));
  await sh("firedoor-net up");
  {
    const network = ["--net=br0", "--ip=10.10.20.10"];
    await using server = start([
      "firejail",
      "--quiet",
      "--noprofile",
      ...network,
      ...answering("www", 80),
    ]);
    await eventually(() => server.stderr, () => server.stdout);
    assertEquals(await from("outside", `${HOST}:80`), "www:80");
  }
  await sh("firedoor-net down");
});

Deno.test("configs with different bridges run side by side, walled off, and a clash is refused", async () => {
  const before = await snapshot();
  const textOfB = BRIDGE.replace("br0", "br1").replace("20.1", "30.1") +
    jail("b", "10.10.30.10", [80, 81], `publish = ["8081:80"]\ninternet = true`);
  const a = put(
    "/data/a.toml",
    BRIDGE + jail("a", "10.10.20.10", [80, 81], `publish = ["8080:80"]\ninternet = true`),
  );
  const b = put("/data/b.toml", textOfB);
  await sh(`firedoor-service start --config ${a}`);

  const withA = await snapshot();
  const clashes = [
    ["br1", "br0", /that is the name of the bridge of \/data\/a.toml/],
    ["10.10.30.", "10.10.20.", /overlaps/],
    ["8081:80", "8079-8081:79-81", /port .*8080/],
    ["jail.b", "jail.a", /a jail of that name runs from \/data\/a.toml/, 6],
  ];
  for (const [old, other, pattern, status = 1] of clashes) {
    put(b, textOfB.replaceAll(old, other));
    refused(await run(["firedoor-service", "start", "--config", b]), pattern, status);
    assertEquals(await snapshot(), withA);
  }

  put(b, textOfB);
  await sh(
    `firedoor-service start --config ${b}; firedoor-net status --config ${a}; firedoor-net status --config ${b}`,
  );
  assertEquals(await from("outside", `${HOST}:8080`, `${HOST}:8081`), "a:80 b:80");
  assertEquals(
    await fromJail("a", a, `${HOST}:8081`, "10.10.30.10:80", "10.10.30.10:81"),
    "b:80 - -",
  );

  await sh(
    `firedoor-service stop --config ${b} b; firedoor-net down --config ${b}; firedoor-net status --config ${a}`,
  );
  assertEquals(await from("outside", `${HOST}:8080`, `${HOST}:8081`), "a:80 -");
  assertEquals(await snapshot(), withA);
  await sh(`firedoor-service stop --config ${a}; firedoor-net down`);
  assertEquals(await snapshot(), before);
});

Deno.test("the guard stays in front of a VPN's routing rules, which it leaves alone", async () => {
  put(CONFIG, `${BRIDGE}[jail.www]\nip = "10.10.20.10"\npublish = [80]`);
  await sh(
    "firedoor-net up; ip rule add not fwmark 51820 table 51820; ip rule add table main suppress_prefixlength 0",
  );
  assertMatch((await run(["firedoor-net", "status"])).stdout, /has another rule before it/);

  const rules = await sh("firedoor-net up; firedoor-net status; ip rule");
  assert(rules.lastIndexOf("proto 102") < rules.indexOf("suppress_prefixlength"), rules);
  assertMatch(await sh("firedoor-net down; ip rule"), /suppress_prefixlength[^]*51820/);
});
