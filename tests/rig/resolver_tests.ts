// Names resolve whatever the host's /etc/resolv.conf is. Firejail 0.9.74 sets a name server in another way than
// 0.9.72, so these tests run on both machines.

import { assertEquals } from "@std/assert";
import { firejailConfig, put } from "./files.ts";
import { BRIDGE, CONFIG, LAN, OUTSIDE, within } from "./network.ts";
import { eventually, sh, start } from "./process.ts";
import { throwawayUser } from "./user.ts";

const STUB = "127.0.0.53";

/** Answers every question for an IPv4 address with 198.18.C.D, where C.D ends its own address. */
const NAME_SERVER = `import socket, struct, sys
s = socket.socket(type=socket.SOCK_DGRAM); s.bind((sys.argv[1], 53)); print("ready", flush=True)
record = struct.pack("!HHHIH4B", 0xc00c, 1, 1, 0, 4, 198, 18, *socket.inet_aton(sys.argv[1])[2:])
while True:
    query, peer = s.recvfrom(512)
    question = query[12:query.index(0, 12) + 5]
    wanted = question[-4:-2] == b"\\0\\1"
    s.sendto(query[:2] + struct.pack("!5H", 0x8180, 1, wanted, 0, 0) + question + record * wanted, peer)`;

async function nameServers() {
  const servers = new AsyncDisposableStack();
  for (
    const [place, address] of [["host", STUB], ["host", "127.0.0.1"], ["outside", OUTSIDE], [
      "lan",
      LAN,
    ]]
  ) {
    const server = servers.use(
      start([...within(place), "/usr/bin/python3", "-c", NAME_SERVER, address]),
    );
    await eventually(() => server.stderr, () => server.stdout);
  }
  return servers;
}

const file = (path, address) => `mkdir -p $(dirname ${path}); echo nameserver ${address} > ${path}`;
const link = (target) => `ln -s ${target} /etc/resolv.conf`;
const RESOLVED = "/run/systemd/resolve/stub-resolv.conf";
const MANAGER = "/run/NetworkManager/resolv.conf";

/** How each kind of host makes its resolv.conf, and what its name server answers. */
const HOSTS = {
  "a plain file": [file("/etc/resolv.conf", OUTSIDE), "198.18.113.9"],
  "systemd-resolved": [`${file(RESOLVED, STUB)}; ${link(`..${RESOLVED}`)}`, "198.18.0.53"],
  "NetworkManager": [`${file(MANAGER, OUTSIDE)}; ${link(MANAGER)}`, "198.18.113.9"],
  "resolvconf": [
    `${file("/run/resolvconf/resolv.conf", OUTSIDE)}; mkdir -p /etc/resolvconf
    ln -sfn /run/resolvconf /etc/resolvconf/run; ${link("/etc/resolvconf/run/resolv.conf")}`,
    "198.18.113.9",
  ],
  "a link through a linked folder": [
    `${file(MANAGER, OUTSIDE)}; ln -s /run/NetworkManager /etc/linked; ${
      link("linked/resolv.conf")
    }`,
    "198.18.113.9",
  ],
  "a dangling link": [link("/run/gone/resolv.conf"), "198.18.0.1"],
  "no file": ["", "198.18.0.1"],
};

const JAILS = `
[jail.online]
ip = "10.10.20.10"
internet = true
command = ["/usr/bin/python3", "-m", "http.server"]
[jail.told]
ip = "10.10.20.11"
dns = ["${LAN}"]
user = "daemon"
command = ["/usr/bin/python3", "-m", "http.server"]
`;

const LOOK_UP = "getent ahostsv4 example.test | head -n 1 | cut -d ' ' -f 1";
const inJail = async (name, script) =>
  (await sh(`firedoor-service shell $1 -- sh -c "$2"`, name, script)).trim();

/** Registers the tests. The machine must have its `surroundings`. */
export function resolverTests() {
  for (const [kind, [setUp, answer]] of Object.entries(HOSTS)) {
    Deno.test(`with ${kind} for resolv.conf, jails resolve names, also after the host replaces it`, async () => {
      await sh(`rm -f /etc/resolv.conf; ${setUp}`);
      put(CONFIG, BRIDGE + JAILS);
      await using _servers = await nameServers();
      await using _jails = {
        [Symbol.asyncDispose]: () => sh("firedoor-service stop; firedoor-net down"),
      };
      const hostState = () =>
        sh("ls -l /etc/resolv.conf 2>&1 || true; grep /etc /proc/self/mounts");
      const before = await hostState();

      await sh("firedoor-service start");
      assertEquals(await hostState(), before);
      assertEquals([await inJail("online", LOOK_UP), await inJail("told", LOOK_UP)], [
        answer,
        "198.18.7.9",
      ]);
      const breaches =
        "cat /etc/shadow; touch /etc/x /etc/apt/x; ls /etc/x /etc/apt/x /run/systemd/resolve";
      assertEquals(await inJail("online", `exec 2> /dev/null; ${breaches}; true`), "");

      await sh(`for each in $(readlink -e /etc/resolv.conf) /etc/resolv.conf; do
        echo nameserver ${STUB} > $each.new; mv $each.new $each; done`);
      assertEquals([await inJail("online", LOOK_UP), await inJail("told", LOOK_UP)], [
        answer,
        "198.18.7.9",
      ]);
    });

    Deno.test(`with ${kind} for resolv.conf, firedoor-run --net resolves names`, async () => {
      await sh(`rm -f /etc/resolv.conf; ${setUp}`);
      await using _servers = await nameServers();
      await using user = throwawayUser();
      assertEquals(await user.sh(`firedoor-run --net sh -c "$1"`, LOOK_UP), `${answer}\n`);
    });
  }

  Deno.test("a jail resolves names behind a link through /var/run, also under private-etc", async () => {
    await sh(`rm -f /etc/resolv.conf; ${file(MANAGER, OUTSIDE)}; ${link(`/var${MANAGER}`)}`);
    const profile = put(
      "/data/narrow.profile",
      "private-etc passwd,group,nsswitch.conf\nwhitelist /run/lock\n",
    );
    put(CONFIG, `${BRIDGE}${JAILS}profile = "${profile}"\n`);
    await using _servers = await nameServers();
    await using _jails = {
      [Symbol.asyncDispose]: () => sh("firedoor-service stop; firedoor-net down"),
    };

    await sh("firedoor-service start");
    assertEquals([await inJail("online", LOOK_UP), await inJail("told", LOOK_UP)], [
      "198.18.113.9",
      "198.18.7.9",
    ]);
  });

  Deno.test("a jail in a chroot resolves names, though both resolv.conf are links into /run", async () => {
    await sh(`rm -f /etc/resolv.conf; ${file(RESOLVED, STUB)}; ${link(RESOLVED)}
      mkdir -p /data/root; cd /data/root; mkdir -p usr dev proc sys run/lock tmp root var/tmp var/log
      cp -a /etc /data/root; ln -s usr/bin usr/sbin usr/lib usr/lib64 .; mount --bind /usr usr`);
    put(CONFIG, `${BRIDGE}${JAILS}chroot = "/data/root"\n`);
    using _switch = firejailConfig("chroot yes");
    await using _servers = await nameServers();
    await using _jails = {
      [Symbol.asyncDispose]: () => sh("firedoor-service stop; firedoor-net down"),
    };

    await sh("firedoor-service start told");
    assertEquals(await inJail("told", `${LOOK_UP}; test ! -e /opt/src`), "198.18.7.9");
  });
}
