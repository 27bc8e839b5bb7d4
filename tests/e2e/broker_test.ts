import {
  assert,
  assertEquals,
  assertMatch,
  assertNotEquals,
  assertStringIncludes,
} from "@std/assert";
import { brokered, CALLER, handler, outcome, target } from "../rig/broker.ts";
import { exists, put } from "../rig/files.ts";
import { eventually, succeeded } from "../rig/process.ts";
import { inPairs, stockProfiles } from "../rig/stock.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const HOME = { "Downloads/a.txt": "download\n", "Private/secret": "secret\n" };
const NAMESPACES = "readlink /proc/self/ns/pid /proc/self/ns/mnt";
target("args", `printf '[%s]' "$@"; echo`);
target("show", `cat "$@"`);

Deno.test("the target runs in other namespaces, under its own profile, with nothing of the caller's", async () => {
  await using user = throwawayUser(HOME);
  target("where", `${NAMESPACES}; echo "$UNDER,$LEAK,$PWD"; ls ~; exit 7`);
  const script = `cd Downloads; ${NAMESPACES}; ls ~; LEAK=1 where; echo $?; exit 3`;
  const { status, stdout } = await user.run(brokered(["launch where wait"], script));
  const [pid, mount, seen, otherPid, otherMount, ...rest] = stdout.trim().split("\n");
  assertNotEquals(pid, otherPid);
  assertNotEquals(mount, otherMount);
  assertEquals([status, seen, ...rest], [3, "Downloads", "where,,/", "Private", "7"]);
  assertMatch(user.read("broker.log"), /^\S+Z bash: launch "where": allowed\n$/);
});

Deno.test("arguments keep spaces, newlines, empty strings and any bytes", async () => {
  await using user = throwawayUser();
  // The compiled shim takes only UTF-8.
  const bytes = Deno.env.get("THROWAWAY_MACHINE") === "compiled" ? "é" : "\\xff";
  const words = `'a  b' '' $'c\\nd' $'${bytes}' "'&;" $(printf %5000s | tr ' ' x) $(seq 200)`;
  const script = `cmp <(args ${words}) <(printf '[%s]' ${words}; echo) && echo same`;
  assertEquals(succeeded(await user.run(brokered(["launch args wait"], script))), "same\n");
});

Deno.test("a file in the private /tmp arrives read-only with its name, after the caller and the file are gone", async () => {
  await using user = throwawayUser(HOME);
  target(
    "late",
    `sleep 1; chmod u+w "$1"; echo more >> "$1"; echo "\${1##*/}: $(cat "$1")" > /data/out/late`,
  );
  succeeded(
    await user.run(
      brokered(["launch late"], `cd /tmp; echo text > "$1"; late -- "$1" && rm -- "$1"`, {
        args: ["-Tom & Jerry..pdf"],
      }),
    ),
  );
  assert(!exists("/data/out/late"));
  assertEquals(await outcome("late"), "-Tom & Jerry..pdf: text\n");
});

Deno.test("with wait, streams and signals are passed, and a file on stdin stays unwritable", async () => {
  await using user = throwawayUser(HOME);
  target("trap", `trap 'echo got; exit 9' USR1; echo ready >&2; while :; do sleep 0.1; done`);
  target("scribble", `cat; (echo x >> /proc/self/fd/0) 2>/dev/null; true`);
  const script = `echo piped | show -; scribble < Downloads/a.txt
    env trap 2> /tmp/err & until grep -qs ready /tmp/err; do sleep 0.1; done; sleep 0.2; kill -USR1 $!; wait $!; echo $?
    env trap 2> /tmp/err2 & until grep -qs ready /tmp/err2; do sleep 0.1; done; kill -9 $!; sleep 0.5`;
  const rules = ["show", "trap", "scribble"].map((name) => `launch ${name} wait`);
  assertEquals(succeeded(await user.run(brokered(rules, script))), "piped\ndownload\ngot\n9\n");
  assertEquals(user.read("Downloads/a.txt"), "download\n");
  await eventually("the target of a killed caller to end", () => user.processes().length === 0);
});

Deno.test("a refused shim prints the rule that would allow it, and that rule does", async () => {
  await using user = throwawayUser(HOME);
  const cases = [
    [[], "firedoor-shim args", "launch args"],
    [["launch args wait"], "args --full --page=3", "launch args wait option=--full option=--page="],
    [["launch args"], "args https://a/b", "launch args scheme=https"],
    [[], "xdg-open news:a", "url news"],
  ];
  handler("news", "args %u");
  for (const [rules, call, rule] of cases) {
    refused(await user.run(brokered(rules, call)), new RegExp(`this would: #firedoor ${rule}\n`));
    succeeded(await user.run(brokered([rule], call)));
  }
  refused(await user.run(brokered([], "xdg-open Downloads/a.txt")), /#firedoor open text\/plain\n/);
  refused(await user.run(brokered(["launch gone"], "gone")), /not installed/, 127);
  refused(await user.run(["firedoor-shim", "args"]), /not started by firedoor-broker/);
});

Deno.test("rules come from the profile's includes, which plain firejail still loads and the app cannot change", async () => {
  await using user = throwawayUser({
    "Downloads/rules.inc": "  #firedoor launch args wait # why\r\n",
  });
  const profile = put("/data/own.profile", `${CALLER}include \${HOME}/Downloads/rules.inc`);
  assertEquals(
    succeeded(await user.run(brokered([], "args a; ! echo >> Downloads/rules.inc", { profile }))),
    "[a]\n",
  );
  succeeded(await user.run(["firejail", `--profile=${profile}`, "true"]));
  user.write({ "Downloads/rules.inc": "#firedoor launch args wiat" });
  refused(await user.run(brokered([], "true", { profile })), /rules.inc:1: launch takes .*"wiat"/);
});

Deno.test("a .local file in the working directory is not obeyed", async () => {
  await using user = throwawayUser({ "globals.local": "#firedoor launch args\nenv PLANTED=1\n" });
  assertEquals(
    succeeded(
      await user.run(brokered([], `echo "$PLANTED"; ! firedoor-shim args`, { profile: "default" })),
    ),
    "\n",
  );
});

Deno.test("a link reaches the handler's own sandbox unchanged, whether or not that is running", async () => {
  await using user = throwawayUser();
  target(
    "browse",
    `printf '%s\\n' "$UNDER $2" "$(readlink /proc/self/ns/pid)" > /data/out/browse; [ "$1" = --new ] && sleep 20`,
  );
  handler("https", "env A=1 firejail browse --new %u");
  const url = `https://example.org/a..b?c=%20&d='$(id)';"e" f#g`;
  const open = async () => {
    succeeded(await user.run(brokered(["url https"], `xdg-open "$1"`, { args: [url] })));
    return (await outcome("browse")).split("\n");
  };
  const first = await open();
  assertEquals(first[0], `browse ${url}`);
  assertEquals((await open()).map((line) => line.replace(/^\S* /, "")), [url, ...first.slice(1)]);
});

Deno.test("xdg-open and firedoor-open end in the one-file sandbox, by the file's name or content", async () => {
  await using user = throwawayUser({
    ...HOME,
    "Downloads/b.pdf": "%PDF-1.4\n",
    "Downloads/bare": "%PDF-1.4\n",
  });
  put("/usr/bin/look", `#!/bin/sh\ngrep -q PDF "$1" && exec sleep 20`);
  user.write({ ".config/firejail/firedoor/viewers.conf": "application/pdf = look" });
  const calls = [
    "xdg-open Downloads/b.pdf",
    "xdg-open file://$HOME/Downloads/bare",
    "firedoor-open --viewer sh Downloads/b.pdf",
    "/usr/local/bin/firedoor-open --viewer=sh Downloads/b.pdf",
  ];
  succeeded(await user.run(brokered(["open application/pdf"], calls.join(" && "))));
  const sandboxes = user.processes().filter(({ args }) =>
    args.includes("/usr/bin/look") && args.some((word) => word.endsWith("firedoor-generic.profile"))
  );
  assertEquals(
    [...new Set(sandboxes.map(({ args }) => args.at(-1)))].map((path) => path.split("/").at(-1))
      .sort(),
    [
      "b.pdf",
      "b.pdf",
      "b.pdf",
      "bare",
    ],
  );
});

Deno.test("a viewer has no rules unless --allow or its .local file gives it some", async () => {
  await using user = throwawayUser({ doc: "" });
  target("mail", `echo "$1" > /data/out/mail`);
  handler("mailto", "mail %U");
  const view = (...more) =>
    user.run([
      "firedoor-open",
      ...more,
      "--viewer=sh",
      "--viewer-arg=-c",
      `--viewer-arg=test -n "$FIREDOOR_SOCKET" && xdg-open mailto:a@b`,
      "doc",
    ]);
  assertEquals((await view()).status, 1);
  succeeded(await view("--allow", "url mailto"));
  assertEquals(await outcome("mail"), "mailto:a@b\n");
  user.write({ ".config/firejail/firedoor-sh.local": "#firedoor url mailto\n" });
  succeeded(await view());
  assertEquals(await outcome("mail"), "mailto:a@b\n");
  // A staged copy, and a stream, arrive whole although a broker takes over.
  const script =
    `echo text | tee doc | firedoor-open --viewer sh --viewer-arg=-c --viewer-arg='cat $0' -
    firedoor-open --write --viewer sh --viewer-arg=-c --viewer-arg='cat $0; test -n "$FIREDOOR_SOCKET"' doc`;
  assertEquals(await user.sh(script), "text\ntext\n");
  assertEquals(await user.sh("find $XDG_RUNTIME_DIR/firedoor .cache/firedoor -mindepth 2"), "");
});

Deno.test("firedoor-mime wrap --broker gives a typed command its profile and rules", async () => {
  await using user = throwawayUser();
  target("app", `args "$UNDER" "$@"`, "#firedoor launch args wait option=--help");
  user.env.PATH = `${user.home}/.local/bin:${user.env.PATH}`;
  assertEquals(await user.sh("firedoor-mime wrap --broker app; app --help"), "[app][--help]\n");
});

Deno.test("the app keeps its display and sound sockets, and its profile's blacklists", async () => {
  await using user = throwawayUser();
  user.write({ [`${user.runtimeDir}/wayland-0`]: "", [`${user.runtimeDir}/other`]: "" });
  const look = (text) =>
    user.run(
      brokered(
        ["launch args wait"],
        "ls $XDG_RUNTIME_DIR | grep -e way -e other; args; ! /usr/bin/args",
        {
          profile: put("/data/p.profile", `blacklist \${PATH}/args\n${text}`),
        },
      ),
    );
  assertEquals(succeeded(await look("")), "other\nwayland-0\n[]\n");
  assertEquals(succeeded(await look("include whitelist-runuser-common.inc")), "wayland-0\n[]\n");
});

Deno.test("a profile under which the shim cannot work is refused at the start, with its line", async () => {
  await using user = throwawayUser();
  for (
    const text of [
      "protocol inet",
      "rlimit-as 2g",
      "seccomp.drop connect",
      "blacklist /usr/local",
      "noexec /usr/local/lib",
      "blacklist /tmp\nblacklist ${RUNUSER}",
      "net br0",
      "noroot\rseccomp",
    ]
  ) {
    const result = await user.run(
      brokered([], "echo ran", { profile: put("/data/p.profile", `tab\n${text}`) }),
    );
    refused(result, /\/data\/p.profile:2/);
  }
  refused(await user.run(brokered([], "true", { profile: "firefx" })), /did you mean "firefox"/);
  refused(await user.run(["firedoor-broker", "no-such-app"]), /not installed/, 127);
  assertStringIncludes(
    succeeded(
      await user.run(["firedoor-broker", "--dry-run", "--allow=url https", "true", "--help"]),
    ),
    "#firedoor url https\n",
  );
});

Deno.test("the shim completes a request under 97% of the stock profiles, and the rest are refused at the start", async () => {
  await using user = throwawayUser({ "Downloads/a": "" });
  const tally = { completed: 0, refused: [], broken: [] };
  await inPairs(stockProfiles(60), async (name) => {
    const profile = `--profile=/etc/firejail/${name}.profile`;
    const run = (...argv) => user.run(["dbus-run-session", ...argv], { timeout: 30_000 });
    const { status, stdout, stderr } = await run(
      "firedoor-broker",
      profile,
      "--allow=launch args wait",
      "/usr/local/lib/firedoor/env",
      "args",
      "ok",
    );
    if (stdout.includes("[ok]")) tally.completed++;
    else if ((await run("firejail", profile, "/usr/local/lib/firedoor/env")).status !== 0) return;
    else if (status === 125 && /^firedoor-broker: cannot .*:\d+/m.test(stderr)) {
      tally.refused.push(name);
    } else tally.broken.push(`${name}: ${stderr}`);
  });
  console.log(tally.completed, "completed; refused:", tally.refused.join(" "));
  assertEquals(tally.broken, []);
  assert(
    tally.completed >= 50 && tally.completed >= 0.97 * (tally.completed + tally.refused.length),
  );
});
