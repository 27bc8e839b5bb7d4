import { python } from "../rig/broker.ts";
import { put } from "../rig/files.ts";
import { eventually, sleep } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";
import { denoScript, report, sideBySide, timed } from "./measure.ts";

await using user = throwawayUser({ "Downloads/a": "text\n" });
put("/etc/firejail/head.profile", "include default.profile\n");
const empty = await denoScript();
// For each line that it reads, this times that command to its first output, or a request on the socket itself.
const timer = python(`
import subprocess
for line in sys.stdin:
    r, w = os.pipe()
    began = time.perf_counter()
    if line != "socket\\n": wait = subprocess.Popen(line.split(), stdout=w, stdin=subprocess.DEVNULL).wait
    else:
        s, file = connect(), open("Downloads/a")
        socket.send_fds(s, [frame(1, "1", "launch", "head", "1", "fa")], [r, w, 2, file.fileno()])
        wait = lambda: answer(s)
    os.read(r, 9)
    took = time.perf_counter() - began
    wait(); os.close(r); os.close(w)
    sys.stdout.write(f"{took * 1000}\\n")`);
const profile = "--profile=firefox";
put(
  "/etc/firejail/firefox.local",
  "ignore include disable-interpreters.inc\nignore dbus-user\n#firedoor launch head wait rate=99\n",
);
function serve(...argv) {
  const as = { uid: user.uid, gid: user.uid, cwd: user.home, clearEnv: true, env: user.env };
  const child = new Deno.Command(argv[0], {
    args: argv.slice(1),
    ...as,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const [input, output] = [
    child.stdin.getWriter(),
    child.stdout.pipeThrough(new TextDecoderStream()).getReader(),
  ];
  const time =
    (line) =>
    async () => (await input.write(new TextEncoder().encode(`${line}\n`)),
      Number((await output.read()).value));
  return { time, [Symbol.asyncDispose]: () => input.close() };
}
await using inside = serve("firedoor-broker", profile, "--log=log", ...timer.split(" "));
await using outside = serve(...timer.split(" "));
const ms = await sideBySide({
  shim: inside.time("head Downloads/a"),
  socket: inside.time("socket"),
  direct: outside.time("firejail --quiet head Downloads/a"),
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

await using idle = user.start(["firedoor-broker", profile, "sleep", "100"]);
await using sleeper = user.start([
  await denoScript("console.log(); setInterval(() => {}, 1e6);", "sleeper"),
]);
await eventually("the empty script", () => sleeper.stdout);
await sleep(20_000);
const memory = ({ pid }) =>
  Number(/VmRSS:\s+(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))[1]) / 1024;
const cpu = () =>
  Deno.readTextFileSync(`/proc/${idle.pid}/stat`).split(" ").slice(13, 15).reduce(
    (sum, ticks) => sum + 10 * ticks,
    0,
  );
const before = cpu();
await sleep(5000);
report({
  name: "idle broker's CPU time / time passed",
  ours: cpu() - before,
  baseline: 5000,
  atMost: 0,
});
report({
  name: "idle broker's memory / empty script's",
  ours: memory(idle),
  baseline: memory(sleeper),
  unit: "MB",
  atMost: 1.6,
});
