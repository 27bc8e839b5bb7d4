import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { decode, encode } from "../../lib/linux/bytes.ts";
import { bytesOf, formatAddress, parseAddress, scopeOf } from "../../lib/shared/proxy/address.ts";
import {
  isAllowed,
  parseAllowedHost,
  requireAllowedHosts,
} from "../../lib/shared/proxy/allowed_hosts.ts";
import { formatEndpoint, parseAuthority, parseHost } from "../../lib/shared/proxy/endpoint.ts";
import { planProxy } from "../../lib/shared/proxy/entrances.ts";
import { httpError, parseHttpRequest, parseHttpResponse } from "../../lib/shared/proxy/http.ts";
import { Malformed, MESSAGE_LIMIT, Peer } from "../../lib/shared/proxy/peer.ts";
import { parseGreeting, parseSocksRequest } from "../../lib/shared/proxy/socks.ts";
import { formatRule, parseRule } from "../../lib/shared/rules/rule.ts";
import { fc, holds, textOf } from "../rig/property.ts";

const ipBytes = fc.constantFrom(4, 16).chain((length) =>
  fc.array(fc.oneof(fc.constantFrom(0, 255), fc.nat(255)), { minLength: length, maxLength: length })
).map((bytes) => Uint8Array.from(bytes));
const name = fc.domain().map((domain) => domain.toLowerCase()).filter(({ length }) => length < 240);
const port = fc.integer({ min: 1, max: 65535 });
const endpoint = fc.record({ host: fc.oneof(name, ipBytes.map(formatAddress)), port }).map((
  fields,
) => ({ ...fields }));
const hostLike = textOf(
  [..."aZ019.-_:[]*@/%# \0\r\nKé", "0x", "::", "127.0.0.1", "ffff", ":80"],
  7,
);

/** What a parser makes of some bytes: a message, undefined, or "malformed". */
function outcome(parse, bytes) {
  try {
    return parse(bytes);
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    return "malformed";
  }
}

/** Checks that a message is read only once it is whole, and that what follows it is left. */
function assertFramed(parse, message, rest) {
  for (let size = 0; size < message.length; size++) {
    assertEquals(parse(message.subarray(0, size)), undefined);
  }
  const { value, size } = parse(Uint8Array.of(...message, ...rest));
  assertEquals(size, message.length);
  return value;
}

Deno.test("an address has one spelling, however it is written", () => {
  holds(500, ipBytes, (bytes) => {
    const address = formatAddress(bytes);
    assertEquals(parseAddress(address), address);
    assertEquals(bytesOf(address), bytes.slice(-bytesOf(address).length));

    const long = bytes.length === 4
      ? `::FFFF:${bytes.join(".")}`
      : bytes.toHex().match(/.{4}/g).join(":");
    assertEquals(parseAddress(long), address);
  });
});

Deno.test("the scopes end where their networks do", () => {
  const table = {
    loopback: "0.0.0.0 127.0.0.0 127.255.255.255 :: ::1 ::ffff:127.0.0.1 64:ff9b::7f00:1",
    private:
      "10.0.0.0 10.255.255.255 172.16.0.0 172.31.255.255 192.168.255.255 100.64.0.0 100.127.255.255 fc00:: fdff::1 ::ffff:a00:1",
    "link-local": "169.254.0.0 169.254.255.255 fe80::1 febf::1",
    reserved: "224.0.0.1 255.255.255.255 ff02::1 ::10.0.0.1",
    undefined:
      "1.0.0.0 9.255.255.255 11.0.0.0 128.0.0.0 172.15.255.255 172.32.0.0 100.128.0.0 169.255.0.0 192.169.0.0 223.255.255.255 2001:db8::1 fbff::1 64:ff9b::cb00:7109",
  };
  for (const [scope, addresses] of Object.entries(table)) {
    for (const text of addresses.split(" ")) {
      assertEquals(`${scopeOf(parseAddress(text))}`, scope, text);
    }
  }
});

Deno.test("a host that is accepted is the one that a URL parser reads", () => {
  holds(5000, hostLike, (text) => {
    const parsed = parseAuthority(text);
    if (typeof parsed === "string") return;

    const { hostname } = new URL(`http://${text}`);
    const host = hostname.replace(/^\[|\]$|\.$/g, "");
    assertEquals(parsed.host, parseAddress(host) ?? host);
    assertEquals(parseHost(parsed.host), parsed.host);
  });
  for (
    const text of ["127.1", "0x7f000001", "2130706433", "010.0.0.1", "1.2.3.256", "fe80::1%lo"]
  ) {
    assertEquals(parseHost(text), undefined);
  }
});

Deno.test("the option that a refusal names allows that endpoint, and no other", () => {
  holds(300, endpoint, endpoint, (target, other) => {
    const allowed = requireAllowedHosts([formatEndpoint(target)]);
    assert(isAllowed(target, allowed));
    assertEquals(isAllowed({ ...target, port: other.port }, allowed), other.port === target.port);
    assertEquals(isAllowed({ ...target, host: other.host }, allowed), other.host === target.host);

    const rule = `connect ${formatEndpoint(target)} ${formatEndpoint(other)}`;
    assertEquals(formatRule(parseRule(rule)), rule);
  });
});

Deno.test("a wildcard covers whole labels below its domain, at ports 80 and 443", () => {
  holds(200, name, (domain) => {
    const allowed = parseAllowedHost(`*.${domain.toUpperCase()}.`);
    const covers = (host, port = 443) => isAllowed({ host, port }, allowed);
    assert(covers(`a.${domain}`) && covers(`b.a.${domain}`, 80));
    assert(![domain, `a${domain}`, `a.${domain}.test`].some((host) => covers(host)));
    assert(!covers(`a.${domain}`, 8080));
  });
  for (
    const text of ["*", "*.", "*.0.0.1", "*.1.2.3.4", "a.*.org", "*a.org", "a.org,b.org", "bü.de"]
  ) {
    assertEquals(typeof parseAllowedHost(text), "string", text);
  }
});

Deno.test("no two ports inside are the same", () => {
  const local = textOf([
    "localhost:31280 ",
    "127.0.0.1:31280 ",
    "[::1]:31281 ",
    "localhost:31281 ",
    "localhost ",
  ]);
  holds(100, local, (hosts) => {
    const { entrances } = planProxy(requireAllowedHosts(hosts.split(" ").filter(Boolean)));
    const ports = entrances.map(({ inside }) => formatEndpoint(inside));
    assertEquals(new Set(ports).size, ports.length);
  });
});

Deno.test("SOCKS5 messages are read whole, and no further", () => {
  const address = fc.oneof(
    name.map((host) => ({ host, bytes: [3, host.length, ...encode(host)] })),
    ipBytes.map((ip) => ({ host: formatAddress(ip), bytes: [ip.length === 4 ? 1 : 4, ...ip] })),
  );
  holds(300, address, port, fc.uint8Array(), ({ host, bytes }, port, rest) => {
    const request = Uint8Array.of(5, 1, 0, ...bytes, port >> 8, port & 255);
    assertEquals(assertFramed(parseSocksRequest, request, rest), { host, port });
    assertEquals(assertFramed(parseGreeting, Uint8Array.of(5, rest.length, ...rest), rest), [
      ...rest,
    ]);
    for (const command of [2, 3]) {
      assertThrows(() => parseSocksRequest(request.with(1, command)), Malformed);
    }
  });
});

Deno.test("any bytes are a SOCKS5 request for a proper host, or incomplete, or malformed", () => {
  const tail = fc.oneof(
    fc.uint8Array({ maxLength: 24, size: "max" }),
    hostLike.map(encode).map((text) => [text.length, ...text, 0, 80]),
  );
  holds(2000, fc.nat(4), tail, (type, bytes) => {
    const host = outcome(parseSocksRequest, Uint8Array.of(5, 1, 0, type, ...bytes))?.value?.host;
    if (host !== undefined) assertEquals(parseHost(host), host);
  });
});

Deno.test("HTTP heads are read whole, and no further", () => {
  holds(150, endpoint, fc.webPath(), fc.uint8Array(), (target, path, rest) => {
    const at = formatEndpoint(target);
    const read = (parse, ...lines) =>
      assertFramed(parse, encode(`${lines.join("\r\n")}\r\n\r\n`), rest);
    assertEquals(read(parseHttpRequest, `CONNECT ${at} HTTP/1.0`), { target });

    const fields = ["hOst: other", "Proxy-Authorization: a", "A: \udcff", "Connection: keep-alive"];
    const request = read(parseHttpRequest, `GET http://other@${at}${path} HTTP/1.1`, ...fields);
    assertEquals([request.target, decode(request.forwarded)], [
      target,
      `GET ${path || "/"} HTTP/1.1\r\nHost: ${at}\r\nA: \udcff\r\nConnection: close\r\n\r\n`,
    ]);

    const response = read(parseHttpResponse, "HTTP/1.1 200 OK", "Keep-Alive: 1");
    assertEquals(decode(response.forwarded), "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n");
    assert(!response.isInterim && read(parseHttpResponse, "HTTP/1.1 100 Continue").isInterim);
  });
});

Deno.test("whatever a request holds, the server gets one head that names the host that was checked", () => {
  const noise = textOf([
    "\r",
    "\n",
    "\r\n",
    " ",
    "\t",
    "\0",
    ":",
    "/",
    "@b",
    "#",
    "?",
    "\\",
    "Host: b",
    "A: 1",
  ], 4);
  holds(5000, noise, noise, (inUrl, inFields) => {
    const bytes = encode(`GET http://a${inUrl} HTTP/1.1\r\n${inFields}\r\n\r\n`);
    const parsed = outcome(parseHttpRequest, bytes);
    if (parsed === "malformed") return;

    const { target, forwarded } = parsed.value;
    const [firstLine, ...fields] = decode(forwarded).slice(0, -4).split("\r\n");
    assert(/^GET \/[^\0- ]* HTTP\/1.1$/.test(firstLine), firstLine);
    assert(fields.every((field) => /^\S+:[^\0\r\n]*$/.test(field)), fields.join("|"));
    assertEquals(fields.filter((field) => /^host/i.test(field)), [`Host: ${target.host}`]);
  });
});

Deno.test("what a client has sent cannot add lines to the proxy's answer", () => {
  holds(500, hostLike, (text) => {
    try {
      parseHttpRequest(encode(`GET ${text}\r\n\r\n`));
    } catch (error) {
      const [head] = decode(httpError(400, error.message)).split("\r\n\r\n");
      assertEquals(head.split(/\r\n|\r|\n/).length, 4);
    }
  });
});

Deno.test("a head without end is refused at its limit", async () => {
  let total = 0;
  const read = (buffer) => {
    total += buffer.fill(65).length;
    return Promise.resolve(buffer.length);
  };
  await assertRejects(() => new Peer({ read }).read(parseHttpRequest), Malformed, "64 KiB");
  assertEquals(total, MESSAGE_LIMIT);
});
