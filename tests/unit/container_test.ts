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
  holds(500, awkwardWord, awkwardWord, fc.boolean(), (path, target, writable) => {
    const line = bindOption({ path, target, writable }).slice("--mount=".length);
    const access = writable ? [] : ["readonly"];
    assertEquals(fieldsOf(line), ["type=bind", `source=${path}`, `target=${target}`, ...access]);
  });
});
