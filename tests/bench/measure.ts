import { bundleCommand, launcherScript } from "../../lib/install/launcher.ts";
import { JITLESS } from "../../lib/shared/installation/location.ts";
import { put } from "../rig/files.ts";
import { sh } from "../rig/process.ts";

/** Hands one row to the table: `ours` and `baseline` in `unit`, and `atMost` or `atLeast` for their ratio. */
export const report = (row) => console.log(JSON.stringify({ unit: "ms", ...row }));

/** Takes turns among the measurements, after one round to warm up, and gives the median of each. */
export async function sideBySide(measurements, rounds = 41) {
  const samples = Object.keys(measurements).map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, measure] of Object.values(measurements).entries()) {
      samples[index].push(await measure());
    }
  }
  const median = (values) => values.slice(1).sort((a, b) => a - b)[rounds >> 1];
  return Object.fromEntries(
    Object.keys(measurements).map((name, index) => [name, median(samples[index])]),
  );
}

/** Milliseconds from the call to the program's first output, or to its end. `user` may be undefined, for root. */
export async function timed(user, argv, { until = "end", status = 0, ...options } = {}) {
  const as = user &&
    { uid: user.uid, gid: user.uid, cwd: user.home, clearEnv: true, env: user.env };
  const command = new Deno.Command(argv[0], {
    args: argv.slice(1),
    stdin: "null",
    stdout: "piped",
    ...as,
    ...options,
  });
  const started = performance.now();
  const child = command.spawn();
  let first;
  for await (const _ of child.stdout) first ??= performance.now();
  const { code } = await child.status;
  const ended = until === "output" ? first : performance.now();
  if (code !== status || ended === undefined) {
    throw new Error(`${argv.join(" ")} failed with ${code}`);
  }
  return ended - started;
}

/** Installs a Deno script in the form that the commands have, and gives its path. */
export async function denoScript(source = "", name = "empty") {
  const path = `/usr/local/bin/${name}`;
  const script = put(`/usr/local/lib/${name}.js`, source);
  const binary = `/usr/local/lib/${name}`;
  const isBundle = Deno.env.get("THROWAWAY_MACHINE") === "bundle";
  if (!isBundle) {
    await sh(`deno compile -qA --no-config --no-check ${JITLESS} -o ${binary} ${script}`);
  }
  const runtime = isBundle ? bundleCommand("/usr/local", "open", script) : binary;
  return put(path, launcherScript({ runtime }));
}

/** The firejail command that a `--dry-run` prints. */
export async function bareFirejail(user, command) {
  const [, , , cwd, ...words] = (await user.sh(`eval "set -- $(${command})"; printf '%s\\n' "$@"`))
    .trimEnd().split(
      "\n",
    );
  const argv = words.splice(words.indexOf("/usr/bin/firejail"));
  return { argv, cwd, env: Object.fromEntries(words.map((word) => word.split("="))) };
}

const PEAK = `import os, subprocess, sys
print(os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)[2].ru_maxrss / 1024)`;

/** The most memory that any one process of a shell command has held, in MB. */
export const peakMemory = async (user, command) =>
  Number(await user.sh(`/usr/bin/python3 -c "$1" ${command}`, PEAK));
