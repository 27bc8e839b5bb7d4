import { put } from "../rig/files.ts";
import {
  attach,
  BRIDGE,
  CONFIG,
  HOST,
  installLighttpd,
  surroundings,
  within,
} from "../rig/network.ts";
import { eventually, run, sh, start, succeeded } from "../rig/process.ts";
import { report, sideBySide, timed } from "./measure.ts";

await surroundings();
await installLighttpd();
const ports = (count) => Array.from({ length: count }, (_, index) => 2000 + index);
const configOf = (count) =>
  put(
    `/data/${count}.toml`,
    `${BRIDGE}[jail.www]\nip = "10.10.20.10"\npublish = [${ports(count)}]`,
  );
// The usual script: a bridge, and for each port one rule to translate it and one to accept it.
const byHand = (count) =>
  put(
    `/data/${count}.sh`,
    `#!/bin/sh -e
    ip link add br0 up type bridge; ip address add 10.10.20.1/24 dev br0; echo 1 > /proc/sys/net/ipv4/ip_forward
    iptables -t nat -A POSTROUTING -s 10.10.20.0/24 -o eth0 -j MASQUERADE
    iptables -A FORWARD -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT
    for port in ${ports(count).join(" ")}; do
      iptables -t nat -A PREROUTING -p tcp --dport $port -j DNAT --to 10.10.20.10:$port
      iptables -A FORWARD -o br0 -p tcp --dport $port -j ACCEPT
    done`,
  );
const clear = () =>
  sh(
    "firedoor-net down; ip link delete br0 || true; iptables -F; iptables -t nat -F; echo 0 > /proc/sys/net/ipv4/ip_forward; sleep 0.1",
  );
const fresh = (...argv) => async () => (await clear(), timed(undefined, argv));
const up = (count) => ["firedoor-net", "up", `--config=${configOf(count)}`];
const ms = await sideBySide(
  { hundred: fresh(...up(100)), script: fresh(byHand(100)), thousand: fresh(...up(1000)) },
  9,
);
report({
  name: "up with 100 forwards / iptables once a rule",
  ours: ms.hundred,
  baseline: ms.script,
  atMost: 0.3,
});
report({
  name: "up with 1,000 forwards / with 100",
  ours: ms.thousand,
  baseline: ms.hundred,
  atMost: 10,
});

await clear();
put(CONFIG, Deno.readTextFileSync("profiles/jails-lighttpd.toml").replace("netfilter", "#"));
await sh("firedoor-net up");
const toFirstAnswer = (argv, stop) => async () => {
  const began = performance.now();
  await using server = start(argv);
  // A connection that is tried too early would hang for a second, so a new one starts every few milliseconds.
  const { promise, resolve } = Promise.withResolvers();
  const tries = new AbortController();
  const timer = setInterval(
    () => fetch(`http://${HOST}/`, tries).then((answer) => answer.text()).then(resolve, () => {}),
    10,
  );
  await promise;
  const took = performance.now() - began;
  clearInterval(timer);
  tries.abort();
  if (stop) await server.result, await sh(stop);
  return took;
};
const lighttpd = ["/usr/sbin/lighttpd", "-D", "-f", "/etc/lighttpd/lighttpd.conf"];
const profile = "--profile=/usr/local/share/firedoor/profiles/firedoor-lighttpd.profile";
const starts = await sideBySide({
  ours: toFirstAnswer(
    ["firedoor-service", "start"],
    "firedoor-service stop; firedoor-net down; firedoor-net up",
  ),
  firejail: toFirstAnswer(["firejail", profile, "--net=br0", "--ip=10.10.20.10", ...lighttpd]),
}, 7);
report({
  name: "jail's start to first answer / firejail --net --ip",
  ours: starts.ours,
  baseline: starts.firejail,
  atMost: 0.35,
});

const SENDER =
  `import socket; s = socket.create_server(("", 2099)); print(flush=True); c = s.accept()[0]; b = bytes(1 << 20)
while True: c.sendall(b)`;
const RECEIVER =
  `import socket, time; s = socket.create_connection(("${HOST}", 2099)); b = bytearray(1 << 20); n = 0; t = time.time()
while time.time() < t + 1: n += s.recv_into(b)
print(n / 1e6)`;
const throughput = (argv) => async () => {
  await clear();
  succeeded(await run(argv));
  await attach("www", "10.10.20.10");
  await using sender = start([
    ...within("www"),
    "taskset",
    "-c",
    "0",
    "/usr/bin/python3",
    "-c",
    SENDER,
  ]);
  await eventually("the sender", () => sender.stdout);
  return Number(
    succeeded(
      await run([...within("outside"), "taskset", "-c", "1", "/usr/bin/python3", "-c", RECEIVER]),
    ),
  );
};
const speed = await sideBySide(
  { ours: throughput(up(100)), byHand: throughput([byHand(100)]) },
  11,
);
report({
  name: "throughput of a forward / hand-written rules",
  ours: speed.ours,
  baseline: speed.byHand,
  unit: "MB/s",
  atLeast: 0.95,
});
