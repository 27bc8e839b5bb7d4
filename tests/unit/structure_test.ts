import { assert, assertEquals } from "@std/assert";

const sources = [...Deno.readDirSync("lib")].filter(({ isDirectory }) => isDirectory).flatMap(({ name: folder }) =>
  [...Deno.readDirSync(`lib/${folder}`)].map(({ name }) => ({
    folder,
    name,
    text: Deno.readTextFileSync(`lib/${folder}/${name}`),
  }))
);

Deno.test("a folder imports only from those before it in the developer's page", () => {
  const order = Deno.readTextFileSync("docs/developing.md").match(/(?<=^\| `lib\/)\w+(?=\/`)/gm);
  for (const { folder, name, text } of sources) {
    assert(order.includes(folder), folder);
    for (const [, other] of text.matchAll(/from "\.\.\/(\w+)\//g)) {
      assert(order.indexOf(other) < order.indexOf(folder), `${folder}/${name} imports ${other}`);
    }
  }
});

Deno.test("only lib/linux uses FFI, and only lib/firejail writes firejail's options", () => {
  const outside = (home, pattern) =>
    sources.filter(({ folder, text }) => folder !== home && pattern.test(text)).map(({ name }) => name);
  assertEquals(outside("linux", /\blibc\(|Deno\.(?:dlopen|Unsafe)/), []);
  assertEquals(
    outside(
      "firejail",
      /["`]--(?:noprofile|(?:no)?(?:white|black)list|read-only|read-write|private|caps|seccomp|rlimit|net=|join|chroot|quiet)/,
    ),
    [],
  );
});
