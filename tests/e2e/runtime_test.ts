import { assert, assertEquals, assertMatch } from "@std/assert";
import { builtForm, SCRIPTS } from "../../lib/install/build.ts";
import { planInstall } from "../../lib/install/layout.ts";
import { brokered, CALLER, target } from "../rig/broker.ts";
import { override, put } from "../rig/files.ts";
import { BRIDGE, CONFIG, surroundings } from "../rig/network.ts";
import { eventually, processes, run, sh, sleep, start, succeeded } from "../rig/process.ts";
import { refused, scriptViewer, throwawayUser } from "../rig/user.ts";

const isCompiled = Deno.env.get("THROWAWAY_MACHINE") === "compiled";

/** Says "ready", and then "got" at each USR1. */
const LISTENER = `trap 'echo got' USR1; echo ready; while :; do sleep 0.1; done`;

/** Deno listens for USR1 from half a second after its start. */
const pastGracePeriod = () => sleep(900);

const debuggerIsOpen = () => /:240D 0+:0000 0A/.test(Deno.readTextFileSync("/proc/net/tcp"));

/** Sends USR1 twice. Each must reach the listener, and none may open the debugger. */
async function assertPassesUsr1(running, findPid = () => running.pid) {
  await eventually(() => `the start: ${running.stderr}`, () => running.stdout.includes("ready"));
  await pastGracePeriod();
  for (const expected of ["ready\ngot\n", "ready\ngot\ngot\n"]) {
    Deno.kill(findPid(), "SIGUSR1");
    await eventually(
      () => `the signal: ${running.stdout}${running.stderr}`,
      () => running.stdout === expected,
      10,
    );
  }
  assert(!debuggerIsOpen());
}

Deno.test("USR1 opens the debugger of a plain deno, and not after keepDebuggerShut", async () => {
  const opens = async (first) => {
    const script = put(
      "/tmp/idle.js",
      `${first}; console.log("ready"); setInterval(() => {}, 1000);`,
    );
    await using running = start(["deno", "run", "-A", "--import-map=/opt/src/deno.json", script]);
    await eventually("the start", () => running.stdout);
    await pastGracePeriod();
    running.kill("SIGUSR1");
    return await eventually("the debugger", debuggerIsOpen, 2).catch(() => false);
  };
  assert(await opens(""));
  assert(
    !await opens(`import { keepDebuggerShut } from "/opt/src/lib/mod.ts"; keepDebuggerShut()`),
  );
});

for (
  const [name, argv] of Object.entries({
    "firedoor-run": ["firedoor-run", "sh", "-c", LISTENER],
    "firedoor-open --write": ["firedoor-open", "--write", ...scriptViewer(LISTENER), "doc"],
    "firedoor-broker": brokered([], LISTENER),
  })
) {
  Deno.test(`${name} passes USR1 on, and opens no debugger`, async () => {
    await using user = throwawayUser({ doc: "text" });
    await using running = user.start(argv);
    await assertPassesUsr1(running);
  });
}

Deno.test("the shim passes USR1 on, and opens no debugger, where memory cannot be made executable", async () => {
  await using user = throwawayUser();
  target("listener", LISTENER);
  const profile = put("/data/strict.profile", `${CALLER}memory-deny-write-execute\n`);
  await using running = user.start(
    brokered(["launch listener wait"], "listener; true", { profile }),
  );
  const isShim = ({ args }) =>
    args.at(-1).endsWith("/bin/listener") && args[0].includes("/lib/firedoor/");
  await assertPassesUsr1(running, () => user.processes().find(isShim).pid);
});

Deno.test("a command that is busy with something else survives USR1, and opens no debugger", async () => {
  await using user = throwawayUser();
  await user.sh("mkfifo input");
  await using running = user.start(["bash", "-c", "exec firedoor-open --viewer cat - <> input"]);
  await eventually(
    "the runtime",
    () => user.processes().some(({ args }) => args[0].includes("/lib/firedoor/")),
  );
  await sleep(1500);
  running.kill("SIGUSR1");
  await sleep(300);
  assert(!debuggerIsOpen());
  assert(processes().some(({ pid }) => pid === running.pid));
});

Deno.test("a program gets USR1 and HUP ignored only if the caller had them so, and never blocked", async () => {
  await using user = throwawayUser({ doc: "text" });
  const [HUP, USR1] = [1 << 0, 1 << 9];
  const masks = async (script) => {
    const status = await user.sh(`${script} grep ^Sig /proc/self/status`);
    return ["SigBlk", "SigIgn"].map((name) =>
      parseInt(status.match(`${name}:\t.{8}(.{8})`)[1], 16) & (HUP | USR1)
    );
  };
  for (const command of ["firedoor-run", "firedoor-broker"]) {
    assertEquals(await masks(command), [0, 0], command);
    assertEquals(await masks(`trap '' HUP USR1; ${command}`), [0, HUP | USR1], command);
  }
});

/** Each of these alone stops a plain `deno run`, or makes it print or write something. */
const DISTURBING = {
  NODE_OPTIONS: "--require ts-node/register",
  DENO_V8_FLAGS: "--no-such-flag",
  DENO_COVERAGE_DIR: "/dev/null/coverage",
  DENO_AUDIT_PERMISSIONS: "/dev/null/audit",
  DENO_PERMISSION_BROKER_PATH: "/dev/null/socket",
  DENO_UNSTABLE_CONTROL_SOCK: "nonsense",
  DENO_STARTUP_PHASES: "1",
  DENO_LOG: "debug",
  COMPLETE: "bash",
};
const VARIABLES = {
  ...DISTURBING,
  NODE_CHANNEL_FD: "99",
  DENO_CERT: "/dev/null/cert",
  DENO_DIR: "/data/my cache",
  DENO_NO_UPDATE_CHECK: "",
  OTEL_DENO: "true",
  OTEL_EXPORTER_OTLP_PROTOCOL: "nonsense",
  "no.shell-name": "a 'b'\n$c",
};

/** What a shell says when it starts in a deleted directory. */
const SHELL_REMARK = /^.*getcwd.*\n/gm;

Deno.test("the variables do disturb a plain deno", async () => {
  const argv = ["deno", "run", "-A", "--no-config", put("/tmp/empty.js", "")];
  const outcome = async (env) => Object.values(await run(argv, { env })).join("");
  assertEquals(await outcome({}), "0");
  for (const [name, value] of Object.entries(DISTURBING)) {
    assert(await outcome({ [name]: value }) !== "0", name);
  }
});

Deno.test("no variable of the runtime changes a command, nor does a deleted working directory", async () => {
  await using user = throwawayUser();
  for (const name of SCRIPTS) {
    // The compiled shim has no shell to step out of the directory for it.
    const leave = isCompiled && name === "shim" ? "" : "mkdir gone; cd gone; rmdir ../gone;";
    const argv = ["bash", "-c", `${leave} exec firedoor-${name} --version`];
    const { status, stdout, stderr } = await user.run(argv, { env: VARIABLES });
    assertEquals([status, stderr.replace(SHELL_REMARK, "")], [0, ""], name);
    assertMatch(stdout, /^firedoor-\w+ [\d.]+\n$/);
  }
  assertMatch(
    succeeded(await user.run(["firedoor-check", "--viewer=cat"], { env: VARIABLES })),
    /held/,
  );
});

Deno.test("in a deleted directory, a relative path means what it does to the caller", async () => {
  await using user = throwawayUser({ doc: "text" });
  const open = (path) =>
    user.run(["bash", "-c", `mkdir g; cd g; rmdir ../g; firedoor-open --viewer cat ${path}`]);
  assertEquals((await open("~/doc")).stdout, "text");
  const missing = await open("etc/passwd");
  refused({ ...missing, stderr: missing.stderr.replace(SHELL_REMARK, "") }, /no such file/);
});

Deno.test("a command starts with an empty environment, and in a directory that is closed to the user", async () => {
  await using user = throwawayUser();
  assertMatch(await user.sh("env -i /usr/local/bin/firedoor-open --version"), /^firedoor-open/);
  for (const closed of [".", ".."]) {
    const script =
      `mkdir -p a/b; cd a/b; chmod 0 ${closed}; firedoor-open --version; chmod 700 ~/a ~/a/b`;
    assertMatch(await user.sh(script), /^firedoor-open/);
  }
});

Deno.test("an app inherits the caller's variables unchanged, and none of the launcher's", async () => {
  await using user = throwawayUser();
  const large = Object.fromEntries(
    Array.from({ length: 40 }, (_, index) => [`LARGE${index}`, "x".repeat(4000)]),
  );
  const profile = `--profile=${put("/data/caller.profile", CALLER)}`;
  for (const env of [{ ...VARIABLES, ...large, PWD: user.home }, {}]) {
    const output = succeeded(await user.run(["firedoor-broker", profile, "env", "-0"], { env }));
    const seen = Object.fromEntries(output.split("\0").map((entry) => entry.split(/=(.*)/s)));
    for (const name in { ...env, ...VARIABLES }) assertEquals(seen[name], env[name], name);
    assert(!output.includes("CARRIED"));
  }
  const script = `DENO_DIR=/a firedoor-run --env DENO_DIR printenv DENO_DIR`;
  assertEquals(await user.sh(script), "/a\n");
});

Deno.test("the shim works with those variables, in a deleted directory, and with no shell or env", async () => {
  await using user = throwawayUser();
  target("greet", `echo "hello $1"`);
  const leave = isCompiled ? "" : "mkdir /tmp/gone; cd /tmp/gone; rmdir ../gone;";
  const profile = put("/data/bare.profile", `${CALLER}private-bin bash,mkdir,rmdir\n`);
  const argv = brokered(
    ["launch greet wait"],
    `${leave} ! [ -e /bin/sh -o -e /usr/bin/env ] && greet you`,
    {
      profile,
    },
  );
  assertEquals(succeeded(await user.run(argv, { env: VARIABLES })), "hello you\n");
});

Deno.test("arguments of any bytes arrive whole, and the runtime is given none that is not ASCII", async () => {
  await using user = throwawayUser();
  const words = `$'\\xff' '' 'é *' $'a\\n' -- $(seq 20)`;
  await user.sh(`cmp <(firedoor-run printf '[%s]' ${words}) <(printf '[%s]' ${words})`);

  await using running = user.start(["firedoor-run", "sh", "-c", "echo é; sleep 60"]);
  await eventually("the start", () => running.stdout);
  assertMatch(Deno.readTextFileSync(`/proc/${running.pid}/cmdline`), /^[\0-~]+$/);
});

Deno.test("a command whose code is missing says so", { ignore: isCompiled }, async () => {
  for (const name of ["open", "shim"]) {
    const bundle = `/usr/local/lib/firedoor/firedoor-${name}.js`;
    Deno.renameSync(bundle, `${bundle}.away`);
    const { status, stderr } = await run([`firedoor-${name}`, "--version"]);
    Deno.renameSync(`${bundle}.away`, bundle);
    assert(status !== 0 && stderr.includes(bundle), stderr);
  }
});

Deno.test(
  "explain, why and lint do not load the code of trials",
  { ignore: isCompiled },
  async () => {
    using _ = override("/usr/local/lib/firedoor/firedoor-profile.js", "");
    for (
      const words of [["explain", "mupdf"], ["why", "mupdf", "/etc"], [
        "lint",
        "/etc/firejail/mupdf.profile",
      ]]
    ) {
      succeeded(await run(["firedoor-profile", ...words, "--json"]));
    }
  },
);

Deno.test("firedoor-open with doors needs only the broker's code, and a name opens none", {
  ignore: isCompiled,
}, async () => {
  await using user = throwawayUser({ "a.txt": "text", "b --allow=save": "text" });
  const viewer = scriptViewer('cat "$1"; [ -z "$FIREDOOR_SAVE" ] || echo " and a door"');
  const open = (...args) => user.run(["firedoor-open", ...viewer, ...args]);

  const bundle = "/usr/local/lib/firedoor/firedoor-open.js";
  using cleanup = new DisposableStack();
  Deno.renameSync(bundle, `${bundle}.away`);
  cleanup.defer(() => Deno.renameSync(`${bundle}.away`, bundle));

  assert((await open("a.txt")).stderr.includes(bundle));
  assertEquals(succeeded(await open("--allow", "save", "a.txt")), "text and a door\n");
  assertEquals(succeeded(await open("b --allow=save")), "text");
});

Deno.test("a running broker still finds its commands after an upgrade has replaced every file", async () => {
  await using user = throwawayUser({ "Downloads/doc.txt": "text\n" });
  target("inner", "echo served", "#firedoor launch true\n");
  const script = "echo ready; until [ -e Downloads/go ]; do sleep 0.1; done; inner";
  await using running = user.start(brokered(["launch inner wait"], script));
  await eventually("the start", () => running.stdout);

  await sh(`for file in /usr/local/lib/firedoor/* /usr/local/bin/firedoor-*; do
    cp -a "$file" "$file.new"; mv "$file.new" "$file"; done`);
  assertMatch(Deno.readLinkSync(`/proc/${running.pid}/exe`), / \(deleted\)$/);
  user.write({ "Downloads/go": "" });
  assertEquals(succeeded(await running.result), "ready\nserved\n");
});

Deno.test("a compiled installation holds one binary, which picks the command by name", async () => {
  const built = Deno.makeTempDirSync();
  const build =
    `import { build } from "./lib/install/build.ts"; await build("${built}", "compiled")`;
  await sh(`DENORT_BIN=/bin/true deno eval "$1"`, build);
  assertEquals(builtForm(built), "compiled");
  const copied = planInstall("/usr", "compiled", built).flatMap(({ from }) => from ?? []);
  assertEquals(copied, ["/usr/bin/env", `${built}/firedoor`]);

  // The stand-in does not run, so its main module is run by deno.
  for (const words of [["firedoor-net"], ["firedoor-shim", "/usr/bin/firedoor-shim"]]) {
    const output = succeeded(
      await run(["deno", "run", "-A", `${built}/firedoor.js`, ...words, "--version"]),
    );
    assertMatch(output, new RegExp(`^${words[0]} [\\d.]+\n$`));
  }
});

Deno.test("firedoor-service run passes USR1 on, and opens no debugger", async () => {
  await surroundings();
  put(
    CONFIG,
    `${BRIDGE}[jail.www]\nip = "10.10.20.10"\ncommand = ${
      JSON.stringify(["sh", "-c", LISTENER])
    }\n`,
  );
  await using running = start(["firedoor-service", "run", "www"]);
  await assertPassesUsr1(running);
});
