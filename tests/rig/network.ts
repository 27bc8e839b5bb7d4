// The throwaway machine is the host. "outside" is a namespace behind its eth0, and "lan" one behind its eth1.

import { put } from "./files.ts";
import { eventually, run, sh, start } from "./process.ts";

export const [HOST, OUTSIDE, LAN] = ["203.0.113.5", "203.0.113.9", "192.168.7.9"];
export const BRIDGE = `[bridge]\nname = "br0"\naddress = "10.10.20.1/24"\n`;
export const CONFIG = "/etc/firedoor/jails.toml";

/** Makes those namespaces. Both route everything through the host. */
export const surroundings = () =>
  sh(`echo 0 > /proc/sys/net/ipv4/ip_forward
    link() {
      ip netns add $1; ip link add $2 up type veth peer name eth0 netns $1; ip address add $3/24 dev $2
      ip -n $1 address add $4/24 dev eth0; ip -n $1 link set eth0 up; ip -n $1 link set lo up; ip -n $1 route add default via $3
    }
    link outside eth0 ${HOST} ${OUTSIDE}; link lan eth1 192.168.7.1 ${LAN}; ip route add default via ${OUTSIDE}`);

export const [HOST6, OUTSIDE6, LAN6] = ["2001:db8:1::5", "2001:db8:1::9", "2001:db8:7::9"];

/** Gives those namespaces IPv6 as well. */
export const surroundings6 = () =>
  sh(`link() {
      ip address add $3/64 dev $2 nodad; ip -n $1 address add $4/64 dev eth0 nodad; ip -n $1 route add default via $3
    }
    link outside eth0 ${HOST6} ${OUTSIDE6}; link lan eth1 2001:db8:7::1 ${LAN6}; ip route add default via ${OUTSIDE6}`);

/** Makes "nft" or "legacy" the back end of the iptables command. */
export const useBackEnd = (name) =>
  sh(
    `for each in iptables ip6tables; do update-alternatives --quiet --set $each /usr/sbin/$each-$1; done`,
    name,
  );

/** All of the host that firedoor-net may change. An empty table counts as none. */
export const snapshot = () =>
  sh(
    `for each in {iptables,ip6tables}-{nft,legacy}-save; do $each 2> /dev/null | grep -Ev '^([#*]|COMMIT|:[A-Z]+ ACCEPT)' | sed 's/\\[.*\\]$//'; done
    ip -br link; ip -4 -br address; ip route; ip rule; ip -6 rule
    sysctl -a -r 'forward|redirects|localnet|bridge-nf|accept_ra$' 2> /dev/null`,
  );

/** The words that run a command in a namespace, or on the "host". */
export const within = (place) => place === "host" ? [] : ["ip", "netns", "exec", place];

/** Puts a namespace on the bridge, as `firejail --net=br0 --ip=IP` does. */
export const attach = (name, ip) =>
  sh(
    `ip link delete v-$1 2> /dev/null || ip netns add $1; ip link add v-$1 master br0 up type veth peer name eth0 netns $1
    ip -n $1 address add $2/24 dev eth0; ip -n $1 link set eth0 up; ip -n $1 route add default via 10.10.20.1`,
    name,
    ip,
  );

const SERVER = `import socket, sys, threading
def serve(kind, port):
    s = socket.socket(socket.AF_INET6, kind); s.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1); s.bind(("::", port))
    if kind == socket.SOCK_STREAM: s.listen()
    def loop():
        while True:
            if kind == socket.SOCK_DGRAM: s.sendto(f"{sys.argv[1]}:{port}".encode(), s.recvfrom(99)[1]); continue
            c = s.accept()[0]; c.send(f"{sys.argv[1]}:{port}".encode()); c.close()
    threading.Thread(target=loop).start()
for port in sys.argv[2:]:
    for kind in socket.SOCK_STREAM, socket.SOCK_DGRAM: serve(kind, int(port))
print("ready", flush=True)`;

/** The command of a server that answers "NAME:PORT" on those ports, over TCP and UDP. */
export const answering = (
  name,
  ...ports
) => ["/usr/bin/python3", put("/data/server.py", SERVER), name, ...ports.map(String)];

/** Starts that server in a namespace. */
export async function serve(place, ...ports) {
  const server = start([...within(place), ...answering(place, ...ports)], { timeout: 600_000 });
  await eventually(() => server.stderr, () => server.stdout);
  return server;
}

const CLIENT = `import socket, sys
from concurrent.futures import ThreadPoolExecutor
def ask(target):
    host, port = target.removesuffix("/udp").rsplit(":", 1)
    family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM if "/" in target else socket.SOCK_STREAM)[0]
    s = socket.socket(family, kind); s.settimeout(1.5)
    try:
        s.connect(address)
        if "/" in target: s.send(b"?")
        return s.recv(99).decode()
    except OSError: return "-"
print(*ThreadPoolExecutor(20).map(ask, sys.argv[1:]))`;

/** What each "ADDRESS:PORT[/udp]" answers, or "-". `prefix` runs the client somewhere. */
export async function answers(prefix, ...targets) {
  const { stdout, stderr } = await run([...prefix, "/usr/bin/python3", "-c", CLIENT, ...targets]);
  return stdout.trim() + stderr;
}

/** Unpacks packages of the mirror onto the machine, without running their scripts. */
export const unpack = (...names) =>
  sh(
    `for name; do dpkg-deb --fsys-tarfile $(find /opt/mirror/pool -name "\${name}_*.deb") | tar -xC / --keep-directory-symlink; done`,
    ...names,
  );

/** Installs lighttpd, with Debian's config and a page that says "hello". */
export async function installLighttpd() {
  await unpack("lighttpd");
  put("/var/www/html/index.html", "hello\n");
  await sh(
    "mkdir -p /var/log/lighttpd /var/cache/lighttpd/uploads; chown -R www-data: /var/log/lighttpd /var/cache/lighttpd",
  );
}

/** Serves the mirror on loopback. */
export function serveMirror() {
  const file = (request) =>
    Deno.readFile(`/opt/mirror${decodeURIComponent(new URL(request.url).pathname)}`);
  const respond = (request) =>
    file(request).then((bytes) => new Response(bytes), () => new Response("", { status: 404 }));
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, respond);
  return Object.assign(server, { url: `http://127.0.0.1:${server.addr.port}` });
}
