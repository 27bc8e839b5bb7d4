import { assertEquals, assertMatch } from "@std/assert";
import { eventually, run } from "../rig/process.ts";
import { scriptViewer, throwawayUser } from "../rig/user.ts";

const edit = (user, script, file = "in/doc.txt") =>
  user.start(["firedoor-open", "--write", ...scriptViewer(script), file]);
const kept = (user) => user.sh("cat .local/share/firedoor/kept/*/*");

Deno.test("edits reach the original, saved in place or by rename, and its mode stays", async () => {
  await using user = await throwawayUser({ "in/doc.txt": "a", "in/sibling": "" });
  await user.sh("chmod 640 in/doc.txt; ln -s in/doc.txt link");
  assertEquals(await edit(user, `printf b >> "$1"; ls "\${1%/*}"`).result, {
    status: 0,
    stdout: "doc.txt\n",
    stderr: "",
  });
  assertEquals((await edit(user, `sed -i s/b/c/ "$1"`, "link").result).stderr, "");
  assertEquals(
    await user.sh("cat link; stat -c ' %a' in/doc.txt; readlink link; ls -A in"),
    "ac 640\nin/doc.txt\ndoc.txt\nsibling\n",
  );
});

Deno.test("a save arrives while the viewer still runs, and reaches every hard link", async () => {
  await using user = await throwawayUser({ "in/doc.txt": "old" });
  await user.sh("ln in/doc.txt other");
  await using _ = edit(user, `printf new > "$1"; sleep 60`);
  await eventually("the save", () => user.read("other") === "new");
});

Deno.test("a file that was not edited is not touched", async () => {
  await using user = await throwawayUser({ "in/doc.txt": "old" });
  const state = () => user.sh("stat -c '%i %z' in/doc.txt");
  const before = await state();
  assertEquals((await edit(user, `cat "$1"`).result).stdout, "old");
  assertEquals(await state(), before);
});

Deno.test("if the original changed meanwhile, both versions are kept and the user is told", async () => {
  await using user = await throwawayUser({ "in/doc.txt": "old" });
  await using viewer = edit(
    user,
    `echo up; until [ -e "$1.go" ]; do sleep 0.05; done; printf mine > "$1"`,
  );
  await eventually("the viewer", () => viewer.stdout);
  await user.sh(`printf theirs > in/doc.txt; touch "$(echo .cache/firedoor/stage/*/*/doc.txt).go"`);
  assertMatch(
    (await viewer.result).stderr,
    /was changed by something else; your edits are in .*doc \(edited\)\.txt/,
  );
  assertEquals([user.read("in/doc.txt"), user.read("in/doc (edited).txt")], ["theirs", "mine"]);
});

Deno.test("what is saved beside the file is kept, away from the original's folder", async () => {
  await using user = await throwawayUser({ "in/doc.txt": "old" });
  assertMatch(
    (await edit(user, `printf copy > "$1.new"`).result).stderr,
    /saved beside "doc.txt" is kept in/,
  );
  assertEquals([await kept(user), await user.sh("ls -A in")], ["copy", "doc.txt\n"]);
});

Deno.test("a link in the copy's place brings no other file into the original", async () => {
  await using user = await throwawayUser({ "in/doc.txt": "old", notes: "private" });
  await edit(user, `ln -sf ${user.home}/notes "$1"`).result;
  assertEquals([user.read("in/doc.txt"), user.read("notes")], ["old", "private"]);
});

Deno.test("edits outlast a crash of firedoor-open", async () => {
  await using user = await throwawayUser({ "in/doc.txt": "old" });
  await using viewer = edit(
    user,
    `echo up; until [ -e "$1.go" ]; do sleep 0.05; done; printf mine > "$1"`,
  );
  await eventually("the viewer", () => viewer.stdout);
  viewer.kill("SIGKILL");
  await user.sh(`touch "$(echo .cache/firedoor/stage/*/*/doc.txt).go"`);
  await eventually("the end", () => user.processes().length === 0);
  const { stderr } = await user.run(["firedoor-open", "--viewer=true", "in/doc.txt"]);
  assertMatch(stderr, /edits to "doc.txt" did not reach the file; they are kept in/);
  assertEquals(await kept(user), "mine");
});

Deno.test("edits that cannot be saved are kept, and the status says so", async () => {
  await using user = await throwawayUser({ "in/doc.txt": "old" });
  await run(["mount", "-t", "tmpfs", "-o", `size=8k,uid=${user.uid}`, "tmpfs", user.path("in")]);
  user.write({ "in/doc.txt": "old" });
  const { status, stderr } = await edit(user, `seq 20000 > "$1"`).result;
  assertMatch(stderr, /no space left on device[^]*they are kept in/);
  assertEquals([status, user.read("in/doc.txt"), (await kept(user)).slice(-6)], [
    125,
    "old",
    "20000\n",
  ]);
});
