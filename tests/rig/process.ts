import { assertEquals } from "@std/assert";

if (!Deno.env.get("THROWAWAY_MACHINE")) {
  throw new Error('this changes the machine it runs on; use "deno task test"');
}

/** Starts a program. `result` gives its status and output; `stdout` and `stderr` hold what it has printed so far. */
export function start(argv, { input, timeout = 120_000, lingerMs = 500, ...options } = {}) {
  const stdin = input === undefined ? "null" : "piped";
  const child = new Deno.Command(argv[0], {
    args: argv.slice(1),
    stdin,
    stdout: "piped",
    stderr: "piped",
    ...options,
  })
    .spawn();
  if (input !== undefined) new Blob([input]).stream().pipeTo(child.stdin).catch(() => {});
  const stop = new AbortController();
  const collect = (name) =>
    child[name].pipeThrough(new TextDecoderStream()).pipeTo(
      new WritableStream({ write: (text) => void (running[name] += text) }),
      { signal: stop.signal },
    ).catch(() => {});
  let ended = false;
  const running = {
    pid: child.pid,
    stdout: "",
    stderr: "",
    kill: (signal = "SIGTERM") => ended || child.kill(signal),
    async [Symbol.asyncDispose]() {
      running.kill();
      const timer = setTimeout(() => running.kill("SIGKILL"), 3000);
      await running.result;
      clearTimeout(timer);
    },
  };
  const streams = Promise.all([collect("stdout"), collect("stderr")]);
  const watchdog = setTimeout(() => running.kill("SIGKILL"), timeout);
  running.result = child.status.then(async ({ code }) => {
    ended = true;
    clearTimeout(watchdog);
    // A program that it left running may hold the pipes open.
    const timer = setTimeout(() => stop.abort(), lingerMs);
    await streams;
    clearTimeout(timer);
    return { status: code, stdout: running.stdout, stderr: running.stderr };
  });
  return running;
}

/** Runs a program to its end. */
export const run = (argv, options) => start(argv, options).result;

/** The output of a run that must have succeeded. */
export function succeeded({ status, stdout, stderr }) {
  assertEquals(status, 0, `${stdout}${stderr}`);
  return stdout;
}

/** Runs a shell script as root, which must succeed. */
export const sh = async (script, ...args) =>
  succeeded(await run(["bash", "-ec", script, "sh", ...args]));

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Waits until `condition` gives a true value, and returns that. `what` may be a function, called on failure. */
export async function eventually(what, condition, seconds = 40) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(50)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${typeof what === "function" ? what() : what}`);
}

/** The living processes, with their real user, parent, name and arguments. */
export function processes() {
  return [...Deno.readDirSync("/proc")].filter(({ name }) => /^\d+$/.test(name)).flatMap(
    ({ name: pid }) => {
      try {
        const status = Deno.readTextFileSync(`/proc/${pid}/status`);
        const field = (name) => new RegExp(`^${name}:\\s+(\\S+)`, "m").exec(status)[1];
        const args = Deno.readTextFileSync(`/proc/${pid}/cmdline`).split("\0").slice(0, -1);
        const found = {
          pid: Number(pid),
          uid: Number(field("Uid")),
          parent: Number(field("PPid")),
          name: field("Name"),
        };
        return field("State") === "Z" ? [] : [{ ...found, args }];
      } catch {
        // It has just ended.
        return [];
      }
    },
  );
}
