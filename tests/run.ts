// Usage: deno task test [WORD]... | deno task bench [WORD]...
// Installs the commands on a throwaway machine, and runs each test file whose path has a WORD on a copy of it.

import { build, ROOT } from "../lib/install/build.ts";
import { printTable } from "./bench/table.ts";

const bench = Deno.args.includes("--bench");
const words = Deno.args.filter((word) => !word.startsWith("--"));
const decoder = new TextDecoder();
const { DENO_DIR, XDG_CACHE_HOME, HOME } = Deno.env.toObject();
const mirror = `${XDG_CACHE_HOME ?? `${HOME}/.cache`}/firedoor/mirror`;
const released = `${XDG_CACHE_HOME ?? `${HOME}/.cache`}/firedoor/released`;
const work = Deno.makeTempDirSync({ dir: "/var/tmp", prefix: "firedoor-test-" });

async function run(argv, inherit = false) {
  const stream = inherit ? "inherit" : "piped";
  const result = await new Deno.Command(argv[0], { args: argv.slice(1), cwd: ROOT, stdout: stream, stderr: stream })
    .output();
  return { ok: result.success, output: inherit ? "" : decoder.decode(result.stdout) + decoder.decode(result.stderr) };
}

const asRoot = (argv) => run(Deno.uid() === 0 ? argv : ["sudo", ...argv]);

function onMachine(form, argv) {
  const env = {
    DENO: Deno.execPath(),
    DENO_DIR: DENO_DIR ?? `${XDG_CACHE_HOME ?? `${HOME}/.cache`}/deno`,
    MIRROR: mirror,
    RELEASED: released,
    THROWAWAY_MACHINE: form,
    FULL_SWEEP: Deno.args.includes("--full") ? "1" : "",
  };
  const variables = Object.entries(env).map((pair) => pair.join("="));
  return asRoot(["env", ...variables, `${ROOT}/tests/rig/machine.sh`, `${work}/local`, ...argv]);
}

/** Compiling once leaves the runtime in Deno's cache, where the machines find it. */
async function bestForm() {
  const form = await build(work, "compiled");
  if (form === "bundle") {
    console.log(
      "Skipped: the run on compiled binaries, as Deno's compile runtime cannot be downloaded. The bundles are run.",
    );
  }
  return form;
}

function filesIn(folder, ending) {
  return [...Deno.readDirSync(`${ROOT}/${folder}`)].map(({ name }) => `${folder}/${name}`)
    .filter((path) => path.endsWith(ending) && (words.length === 0 || words.some((word) => path.includes(word))))
    .sort();
}

async function test(form) {
  const units = filesIn("tests/unit", "_test.ts");
  const jobs = [...filesIn("tests/e2e", "_test.ts").map((file) => [file]), ...units.length ? [units] : []];
  // The longest goes first, so that it does not run alone at the end.
  jobs.sort((a, b) => b[0].includes("chroot") - a[0].includes("chroot"));
  const total = { passed: 0, failed: 0 };
  const worker = async () => {
    for (let files; (files = jobs.shift());) {
      const started = Date.now();
      const { ok, output } = await onMachine(form, ["deno", "test", "-A", "--no-check", "--cached-only", ...files]);
      const [, passed = 0, failed = 0] = /^(?:ok|FAILED) \| (\d+) passed.*?\| (\d+) failed/m.exec(output) ?? [];
      total.passed += Number(passed);
      total.failed += Math.max(Number(failed), ok ? 0 : 1);
      const seconds = Math.round((Date.now() - started) / 1000);
      console.log(`${ok ? "ok    " : "FAILED"} ${files === units ? "tests/unit" : files[0]} (${passed}, ${seconds} s)`);
      if (!ok || Deno.args.includes("--verbose")) console.log(output);
    }
  };
  await Promise.all(Array.from({ length: Math.min(4, navigator.hardwareConcurrency) }, worker));
  console.log(`${total.passed} passed, ${total.failed} failed`);
  return total.failed === 0 && total.passed > 0;
}

async function measure(form) {
  const rows = [];
  for (const file of filesIn("tests/bench", "_bench.ts")) {
    console.error(`measuring ${file}`);
    const { ok, output } = await onMachine(form, ["deno", "run", "-A", "--cached-only", file]);
    if (!ok) throw new Error(output);
    rows.push(...output.match(/^\{.*\}$/gm).map((line) => JSON.parse(line)));
  }
  printTable(rows);
  return true;
}

try {
  if (!(await run([Deno.execPath(), "install", "-q", "--frozen"], true)).ok) {
    throw new Error("cannot get the libraries");
  }
  if (!(await run([`${ROOT}/tests/rig/mirror.sh`, mirror], true)).ok) throw new Error("cannot get the servers");
  if (!(await run([`${ROOT}/tests/rig/released.sh`, released], true)).ok) throw new Error("cannot get the releases");
  const form = await bestForm();
  Deno.mkdirSync(`${work}/local`);
  Deno.chmodSync(`${work}/local`, 0o755);
  const flags = form === "bundle" ? ["--bundle"] : [];
  const installed = await onMachine(form, ["deno", "run", "-A", "scripts/install.ts", "install", ...flags]);
  if (!installed.ok) throw new Error(installed.output);
  Deno.exitCode = await (bench ? measure : test)(form) ? 0 : 1;
} finally {
  await asRoot(["rm", "-rf", "--one-file-system", work]);
}
