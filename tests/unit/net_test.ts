import { assert, assertEquals } from "@std/assert";
import { parseToml } from "../../lib/shared/config/toml.ts";
import { Failure } from "../../lib/failure.ts";
import { hardwareAddress, portName } from "../../lib/net/address.ts";
import { parseConfig } from "../../lib/net/config.ts";
import { isOurPort } from "../../lib/net/links.ts";
import { planNetwork } from "../../lib/net/plan.ts";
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

Deno.test("a mangled config is refused with its line, or gives rules with nothing but plain words", () => {
  const example = Deno.readTextFileSync("profiles/jails-apache-postgresql.toml");
  const host = { defaultUplink: "eth0", resolvers: [], backEnd: "nft", routers: [] };
  holds(
    5000,
    fc.nat(example.length),
    fc.nat(3),
    textOf([..."\"'[]=.,\n 0:/-", "\\n"], 2),
    (at, dropped, added) => {
      try {
        const plan = planNetwork(
          parseConfig(
            (example.slice(0, at) + added + example.slice(at + dropped)).split("\n"),
            "f",
          ),
          host,
        );
        for (const rule of Object.values(plan.rules).flat()) {
          assert(/^[\w !,./:-]+$/.test(rule) && !rule.includes("undefined"), rule);
        }
      } catch (error) {
        assert(error instanceof Failure && /^f:/.test(error.message), error.stack);
      }
    },
  );
});

Deno.test("another program's link is not taken for a port because its random address starts as ours", () => {
  const link = { address: hardwareAddress("port", "10.10.20.2"), linkinfo: { info_kind: "veth" } };
  assertEquals(isOurPort({ ...link, ifname: portName("10.10.20.2") }), true);
  assertEquals(isOurPort({ ...link, ifname: "veth3a9c1f2" }), false);
});
