import { assert, assertEquals } from "@std/assert";
import { dirname, join } from "@std/path/posix";

function filesBelow(folder) {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory }) =>
    isDirectory ? filesBelow(`${folder}/${name}`) : [`${folder}/${name}`]
  );
}

/** The row of the developer's page that a file belongs to. The files at the top of lib/ have none. */
const folderOf = (path) => /^lib\/((?:shared\/)?\w+)\//.exec(path)?.[1];

const sources = filesBelow("lib").filter(folderOf).map((name) => ({
  folder: folderOf(name),
  name,
  text: Deno.readTextFileSync(name),
}));

Deno.test("a folder imports only from those before it in the developer's page", () => {
  const order = Deno.readTextFileSync("docs/developing.md").match(/(?<=^\| `lib\/)[\w/]+(?=\/`)/gm);
  for (const { folder, name, text } of sources) {
    assert(order.includes(folder), folder);
    for (const [, path] of text.matchAll(/from "(\.\.\/.*)"/g)) {
      const other = folderOf(join(dirname(name), path));
      if (other === undefined || other === folder) continue;
      assert(order.indexOf(other) < order.indexOf(folder), `${name} imports ${other}`);
    }
  }
});

Deno.test("each command has a folder of its name, and all else is marked as shared", () => {
  const scripts = filesBelow("scripts").flatMap((path) => /(\w+)\.ts$/.exec(path)?.[1] ?? []);
  const folders = [...Deno.readDirSync("lib")].filter(({ isDirectory }) => isDirectory).map((
    { name },
  ) => name);
  assertEquals(folders.sort(), [...scripts, "firejail", "linux", "shared"].sort());
});

/** The programs of these drivers spell some options as firejail does. */
const OTHER_DRIVER = /^lib\/run\/drivers\/\w+\//;

Deno.test("only lib/linux uses FFI, and only lib/firejail writes firejail's options", () => {
  const outside = (home, pattern) =>
    sources.filter(({ folder, text }) => folder !== home && pattern.test(text)).map(({ name }) =>
      name
    );
  assertEquals(outside("linux", /\blibc\(|Deno\.(?:dlopen|Unsafe)/), []);
  assertEquals(
    outside(
      "firejail",
      /["`]--(?:noprofile|(?:no)?(?:white|black)list|read-only|read-write|private|caps|seccomp|rlimit|net=|join|chroot|quiet)/,
    ).filter((name) => !OTHER_DRIVER.test(name)),
    [],
  );
});
