import { assert, assertEquals, assertThrows } from "@std/assert";
import { parseToml } from "../../lib/shared/config/toml.ts";
import { Failure } from "../../lib/failure.ts";
import { hardwareAddress, portName } from "../../lib/net/address.ts";
import { parseConfig } from "../../lib/net/config.ts";
import { isOurPort } from "../../lib/net/links.ts";
import { planJailWalls } from "../../lib/net/jail_walls.ts";
import { networkOfConfig } from "../../lib/net/network.ts";
import { planHost } from "../../lib/net/plan.ts";
import { parsePublished, parseReach } from "../../lib/net/ports.ts";
import { fc, holds, textOf } from "../rig/property.ts";

const plain = (data) =>
  data instanceof Map
    ? Object.fromEntries([...data].map(([key, value]) => [key, plain(value.data)]))
    : Array.isArray(data)
    ? data.map((each) => plain(each.data))
    : data;
const read = (text) => plain(parseToml(text.split("\n"), "f"));

Deno.test("values come back as they were written", () => {
  const text = textOf([..."a \t\n\"'\\#=[],é🙂\x1b"]);
  const value = fc.oneof(text, fc.integer(), fc.boolean(), fc.array(fc.oneof(text, fc.integer())));
  holds(2000, text, text, value, (table, key, data) => {
    const written = `# c\n[ a . ${JSON.stringify(table)} ]\n${JSON.stringify(key)} = ${
      JSON.stringify(data, null, 1)
    } # c`;
    assertEquals(read(written), { a: { [table]: { [key]: data } } });
  });
});

Deno.test("TOML's other spellings are read", () => {
  assertEquals(read(`a = 'x\\y'\nb = """\n1\\\n  2"""\nc.d = { e = 1_000, f = [1,] }`), {
    a: "x\\y",
    b: "12",
    c: { d: { e: 1000, f: [1] } },
  });
});

/** Every rule that a config gives, on the host and in its jails. */
function rulesOf(text) {
  const config = parseConfig(text.split("\n"), "f");
  const network = networkOfConfig(config, "f", { defaultUplink: "eth0", resolvers: [] });
  const noRoutes = { addresses: [], broadcasts: [], routes: [] };
  const plan = planHost([network], {
    backEnd: "nft",
    links: [],
    usedLinks: config.jails.map(({ ip }) => portName(ip)),
    routes: { iptables: noRoutes, ip6tables: noRoutes },
    routers: { iptables: [], ip6tables: [] },
  });

  const walls = config.jails.map(({ ip }) => planJailWalls(ip, plan));
  return [...Object.values(plan.families), ...walls, ...walls.flatMap(({ ipv6 }) => ipv6 ?? [])]
    .flatMap(({ rules }) => Object.values(rules).flat());
}

const EVERY_FORM = `[bridge]
name = "br0"
address = "10.10.20.1/24"
[jail.a]
ip = "10.10.20.10"
command = ["a"]
publish = ["127.0.0.1:8080:80", "[::]:443:443", "6000-6009:7000-7009/udp", "[2001:db8::5]:81:81"]
reach = ["192.168.7.0/24:25", "[2001:db8::/32]:80-90", "198.51.100.7", "host:53/udp"]`;

Deno.test("a mangled config is refused with its line, or gives rules with nothing but plain words", () => {
  const examples = [Deno.readTextFileSync("profiles/jails-apache-postgresql.toml"), EVERY_FORM];
  for (const example of examples) {
    assert(rulesOf(example).length > 20);
    const added = textOf([..."\"'[]=.,\n 0:/-", "\\n"], 2);
    holds(3000, fc.nat(example.length), fc.nat(3), added, (at, dropped, added) => {
      try {
        for (const rule of rulesOf(example.slice(0, at) + added + example.slice(at + dropped))) {
          assert(/^[\w !,./:[\]-]+$/.test(rule) && !/undefined|NaN/.test(rule), rule);
        }
      } catch (error) {
        assert(error instanceof Failure && /^f:/.test(error.message), error.stack);
      }
    });
  }
});

Deno.test("a published range comes back as it was written, and one that does not fit is refused", () => {
  const port = fc.integer({ min: 1, max: 65535 });
  const address = fc.constantFrom("127.0.0.1", "0.0.0.0", "::", "2001:db8::5");
  const protocol = fc.constantFrom("tcp", "udp");
  holds(
    2000,
    address,
    port,
    port,
    fc.nat(30000),
    protocol,
    (address, hostPort, port, span, protocol) => {
      const place = address.includes(":") ? `[${address}]` : address;
      const written = (hostSpan) =>
        `${place}:${hostPort}-${hostPort + hostSpan}:${port}-${port + span}/${protocol}`;
      const fits = Math.max(port, hostPort) + span <= 65535;
      const expected = { address, hostPort, port, protocol, ...span > 0 && { last: port + span } };

      assertEquals(parsePublished(written(span)), fits ? expected : undefined);
      assertEquals(parsePublished(written(span + 1)), undefined);
    },
  );
});

Deno.test("an address with the length of its subnet is refused, as it would open all of that", () => {
  const reaching = (place) => () => rulesOf(EVERY_FORM.replace("198.51.100.7", place));
  for (const place of ["192.0.2.7/24", "[2001:db8::7/64]", "[2001:db8:0:1::/48]"]) {
    assertThrows(reaching(place), Failure, "one address without a length");
  }
  for (
    const place of [
      "192.0.2.7/32",
      "0.0.0.0/0",
      "[::/0]",
      "[2001:db8:0:1::/64]",
      "[2001:1:2:3:4:5:6:7/128]",
    ]
  ) {
    reaching(place)();
  }
});

Deno.test("what is no port or address is refused", () => {
  const published = [
    "0",
    "080",
    "9-8",
    "80/sctp",
    "::1:80:80",
    "[::/0]:80:80",
    "10.0.0.0/8:80",
    "1.2.3:80",
    "",
  ];
  for (const text of published) assertEquals(parsePublished(text), undefined, text);
  for (
    const text of [
      "db",
      "db:",
      "10.0.0.1:",
      "10.0.0.0/33",
      "2001:db8::1",
      "[2001:db8::/129]",
      ":80",
    ]
  ) {
    assertEquals(parseReach(text), undefined, text);
  }
});

Deno.test("another program's link is not taken for a port because its random address starts as ours", () => {
  const link = { address: hardwareAddress("port", "10.10.20.2"), linkinfo: { info_kind: "veth" } };
  assertEquals(isOurPort({ ...link, ifname: portName("10.10.20.2") }), true);
  assertEquals(isOurPort({ ...link, ifname: "veth3a9c1f2" }), false);
});
