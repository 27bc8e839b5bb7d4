// Servers for the proxy to reach: in the namespaces of network.ts, and on the machine's loopback.

import { put } from "./files.ts";
import { LAN, OUTSIDE, OUTSIDE6, surroundings, surroundings6, within } from "./network.ts";
import { eventually, sh, start } from "./process.ts";

/** An address of the "lan" namespace. */
export const LINK_LOCAL = "169.254.77.9";

export const CERTIFICATE = "/etc/ssl/test.pem";

const NAMES = `127.0.0.1 localhost loop.test
::1 localhost
${OUTSIDE} good.test other.test a.good.test b.a.good.test notgood.test
${OUTSIDE6} six.test
${LAN} lan.test mixed.test
${OUTSIDE} mixed.test
${LINK_LOCAL} link.test
0.0.0.0 zero.test
::ffff:127.0.0.1 mapped.test
`;

/** It prints a line for each connection, request and question to its name server. */
const SERVER = `import hashlib, http.server, socket, ssl, struct, sys, threading
place = sys.argv[1]
def log(*words): sys.stdout.write(" ".join(map(str, words)) + "\\n"); sys.stdout.flush()
class Handler(http.server.SimpleHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    def log_message(self, *_): pass
    def setup(self): log("connection"); super().setup()
    def answer(self, text, status=200, **fields):
        self.send_response(status)
        for field in {"Content-Length": len(text), **fields}.items(): self.send_header(*field)
        self.end_headers(); self.wfile.write(text.encode())
        self.close_connection = False
    def do_GET(self):
        _, what, *rest = self.path.split("/", 2)
        if what == "" or what[0] == "?": self.answer(f"{place} {self.headers['Host']}\\n")
        elif what == "fields": self.answer(str(self.headers))
        elif what == "to": self.answer("", 302, Location=f"http://{rest[0]}/")
        elif what == "broken":
            self.wfile.write(b"HTTP/1.1 200 OK\\r\\n\\r\\npart")
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.rfile.close(); self.connection.close(); self.close_connection = True
        else: super().do_GET()
    def do_PUT(self):
        digest = hashlib.md5(self.rfile.read(int(self.headers["Content-Length"]))).hexdigest()
        log("put", digest); self.answer(digest + "\\n")
class Server(http.server.ThreadingHTTPServer):
    address_family = socket.AF_INET6; request_queue_size = 1024
    def server_bind(self): self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1); self.socket.bind(self.server_address)
    def handle_error(self, *_): pass
for port in 80, 443, 8080:
    server = Server(("::", port), lambda *args: Handler(*args, directory="/data/www"))
    if port == 443:
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER); tls.load_cert_chain("${CERTIFICATE}", "/data/test.key")
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever).start()
dns = socket.socket(type=socket.SOCK_DGRAM); dns.bind(("", 53)); log("ready")
asked = 0
while True:
    query, peer = dns.recvfrom(512)
    end = query.index(0, 12) + 5; name = query[13:end - 5].split(b"\\x04test")[0].decode()
    record = b""
    if query[end - 3] == 1:
        log("question", name)
        asked += name == "rebind"
        address = "${LAN}" if name == "rebind" and asked > 1 else "${OUTSIDE}"
        if name != "missing": record = b"\\xc0\\x0c\\0\\1\\0\\1\\0\\0\\0\\0\\0\\4" + socket.inet_aton(address)
    dns.sendto(query[:2] + struct.pack(">5H", 0x8180, 1, bool(record), 0, 0) + query[12:end] + record, peer)`;

/** Makes the namespaces, their names, and a certificate for good.test. */
export async function hostsToReach() {
  await surroundings();
  await surroundings6();
  put("/data/www/.keep", "");
  put("/data/hosts_server.py", SERVER);
  await sh(
    `rm -f /etc/hosts /etc/resolv.conf; printf %s "$1" > /etc/hosts; echo nameserver ${OUTSIDE} > /etc/resolv.conf
    echo multi on > /etc/host.conf
    ip -n lan address add ${LINK_LOCAL}/32 dev eth0; ip route add ${LINK_LOCAL} dev eth1
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=good.test \\
      -addext subjectAltName=DNS:good.test,DNS:other.test -keyout /data/test.key -out ${CERTIFICATE}`,
    NAMES,
  );
}

/** Serves HTTP on 80 and 8080, HTTPS on 443, and DNS, in a namespace or on the "host". */
export async function webServer(place) {
  const argv = [...within(place), "/usr/bin/python3", "/data/hosts_server.py", place];
  const server = start(argv, { timeout: 600_000 });
  await eventually(() => server.stderr, () => server.stdout);
  server.stdout = "";
  return server;
}
