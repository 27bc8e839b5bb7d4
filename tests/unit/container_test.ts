import { assertEquals } from "@std/assert";
import { bindOption } from "../../lib/run/drivers/containers/mounts.ts";
import { awkwardWord, fc, holds } from "../rig/property.ts";

/** Reads a line of CSV as the engines do: a quote or a line's end only within quotes. */
function fieldsOf(line) {
  const fields = [...line.matchAll(/(?:"((?:[^"]|"")*)"|([^",\r\n]+))(?:,|$)/gy)];
  assertEquals(fields.map(([whole]) => whole).join(""), line);
  return fields.map(([, quoted, plain]) => plain ?? quoted.replaceAll('""', '"'));
}

Deno.test("no path adds a field to a mount, or takes one away", () => {
  const name = fc.tuple(awkwardWord, fc.constantFrom("", "", " ", ":", ": "))
    .map((parts) => parts.join(""));

  holds(500, name, name, fc.boolean(), (path, target, writable) => {
    const [, option, line] = /^--(\w+)=(.*)$/s.exec(bindOption({ path, target, writable }));
    if (option === "volume") {
      return assertEquals(line.split(":"), [path, target, writable ? "rw" : "ro"]);
    }

    const access = writable ? [] : ["readonly"];
    assertEquals(fieldsOf(line), ["type=bind", `source=${path}`, `target=${target}`, ...access]);
  });
});

Deno.test("a name that ends in a space is kept out of --mount", () => {
  for (const path of ["/a ", "/a\n", "/a\u00a0"]) {
    const option = bindOption({ path, target: path, writable: false });
    assertEquals(option, `--volume=${path}:${path}:ro`);
  }
});
