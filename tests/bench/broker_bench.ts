import { python } from "../rig/broker.ts";
import { put } from "../rig/files.ts";
import { eventually, sleep } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";
import { denoScript, report, sideBySide, timed } from "./measure.ts";

await using user = throwawayUser({ "Downloads/a": "text\n" });
put("/etc/firejail/head.profile", "include default.profile\n");
const empty = await denoScript();
// Inside the sandbox, this times one request for each line that it reads: through the shim, or on the socket itself.
const timer = python(`
import subprocess
for line in sys.stdin:
    r, w = os.pipe()
    began = time.perf_counter()
    if line == "shim\\n": wait = subprocess.Popen(["head", "Downloads/a"], stdout=w, stdin=subprocess.DEVNULL).wait
    else:
        s, file = connect(), open("Downloads/a")
        socket.send_fds(s, [frame(1, "1", "launch", "head", "1", "fa")], [r, w, 2, file.fileno()])
        wait = lambda: answer(s)
    os.read(r, 9)
    took = time.perf_counter() - began
    wait(); os.close(r); os.close(w)
    print(took * 1000)`);
const profile = "--profile=firefox";
put(
  "/etc/firejail/firefox.local",
  "ignore include disable-interpreters.inc\nignore dbus-user\n#firedoor launch head wait rate=99\n",
);
const broker = new Deno.Command("firedoor-broker", {
  args: [profile, "--log=log", ...timer.split(" ")],
  ...{ uid: user.uid, gid: user.uid, cwd: user.home, clearEnv: true, env: user.env, stdin: "piped", stdout: "piped" },
}).spawn();
const [input, output] = [broker.stdin.getWriter(), broker.stdout.pipeThrough(new TextDecoderStream()).getReader()];
const inside =
  (how) => async () => (await input.write(new TextEncoder().encode(`${how}\n`)), Number((await output.read()).value));
const ms = await sideBySide({
  shim: inside("shim"),
  socket: inside("socket"),
  direct: () => timed(user, ["firejail", "--quiet", "head", "Downloads/a"], { until: "output" }),
  empty: () => timed(user, [empty]),
}, 61);
report({
  name: "shim to target / direct firejail + 1.5 empty scripts",
  ours: ms.shim,
  baseline: ms.direct + 1.5 * ms.empty,
  atMost: 1,
});
report({
  name: "broker's share (socket - direct) / empty script",
  ours: ms.socket - ms.direct,
  baseline: ms.empty,
  atMost: 0.15,
});
await input.close();

await using idle = user.start(["firedoor-broker", profile, "sleep", "100"]);
await using sleeper = user.start([await denoScript("console.log(); setInterval(() => {}, 1e6);", "sleeper")]);
await eventually("the empty script", () => sleeper.stdout);
await sleep(20_000);
const memory = ({ pid }) => Number(/VmRSS:\s+(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))[1]) / 1024;
const cpu = () =>
  Deno.readTextFileSync(`/proc/${idle.pid}/stat`).split(" ").slice(13, 15).reduce((sum, ticks) => sum + 10 * ticks, 0);
const before = cpu();
await sleep(5000);
report({ name: "idle broker's CPU time / time passed", ours: cpu() - before, baseline: 5000, atMost: 0 });
report({
  name: "idle broker's memory / empty script's",
  ours: memory(idle),
  baseline: memory(sleeper),
  unit: "MB",
  atMost: 1.6,
});
