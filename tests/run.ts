// Usage: deno task test [WORD]... | deno task bench [WORD]...
// Installs the commands on a throwaway machine, and runs each test file whose path has a WORD on a copy of it.
// A file with "debian13" in its name gets a Debian 13 machine with the .deb installed. --debian13 gives it to all.

import { build, ROOT } from "../lib/install/build.ts";
import { printTable } from "./bench/table.ts";

const bench = Deno.args.includes("--bench");
const allOnDebian13 = Deno.args.includes("--debian13");
const words = Deno.args.filter((word) => !word.startsWith("--"));
const decoder = new TextDecoder();
const { DENO_DIR, XDG_CACHE_HOME, HOME } = Deno.env.toObject();
const cache = XDG_CACHE_HOME ?? `${HOME}/.cache`;
const mirror = `${cache}/firedoor/mirror`;
const released = `${cache}/firedoor/released`;
const debian13 = `${cache}/firedoor/${allOnDebian13 ? "debian13-drivers" : "debian13"}`;
const vm = `${cache}/firedoor/vm`;
const containers = `${cache}/firedoor/containers`;
const work = Deno.makeTempDirSync({ dir: "/var/tmp", prefix: "firedoor-test-" });

async function run(argv, inherit = false) {
  const stream = inherit ? "inherit" : "piped";
  const result = await new Deno.Command(argv[0], {
    args: argv.slice(1),
    cwd: ROOT,
    stdout: stream,
    stderr: stream,
  })
    .output();
  return {
    ok: result.success,
    output: inherit ? "" : decoder.decode(result.stdout) + decoder.decode(result.stderr),
  };
}

const asRoot = (argv, inherit = false) => run(Deno.uid() === 0 ? argv : ["sudo", ...argv], inherit);

/** What Debian 13 has besides under `--debian13`. The usual suite is spared their download. */
const DRIVER_PACKAGES = [
  "libnss-extrausers",
  "podman",
  "crun",
  "uidmap",
  "docker.io",
  "docker-cli",
  "rootlesskit",
  "docker-registry",
];

const THIS_SYSTEM = { local: `${work}/local`, env: {} };
const DEBIAN_13 = { local: `${work}/debian13`, env: { BASE: `${debian13}/root` } };
const machineFor = (file) => file.includes("debian13") || allOnDebian13 ? DEBIAN_13 : THIS_SYSTEM;

function onMachine(machine, form, argv) {
  const env = {
    DENO: Deno.execPath(),
    DENO_DIR: DENO_DIR ?? `${cache}/deno`,
    MIRROR: mirror,
    RELEASED: released,
    VM: vm,
    CONTAINERS: containers,
    THROWAWAY_MACHINE: form,
    FULL_SWEEP: Deno.args.includes("--full") ? "1" : "",
    ...machine.env,
  };
  const variables = Object.entries(env).map((pair) => pair.join("="));
  return asRoot(["env", ...variables, `${ROOT}/tests/rig/machine.sh`, machine.local, ...argv]);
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

async function install(machine, form, argv) {
  Deno.mkdirSync(machine.local);
  Deno.chmodSync(machine.local, 0o755);
  const installed = await onMachine(machine, form, argv);
  if (!installed.ok) throw new Error(installed.output);
}

/** Prepares the machines that these files run on, and no other. */
async function prepareMachines(form, files) {
  const machines = files.map(machineFor);
  const flags = form === "bundle" ? ["--bundle"] : [];
  if (machines.includes(THIS_SYSTEM)) {
    await install(THIS_SYSTEM, form, [
      "deno",
      "run",
      "-A",
      "scripts/install.ts",
      "install",
      ...flags,
    ]);
  }

  const needsVm = Deno.args.includes("--full") &&
    files.some((file) => file.endsWith("_vm_test.ts"));
  if (needsVm && !(await asRoot([`${ROOT}/tests/rig/vm.sh`, vm], true)).ok) {
    throw new Error("cannot build the virtual machine");
  }

  const needsEngines = files.some((file) => /e2e.*(?:podman|docker|container)/.test(file));
  if (needsEngines && !(await asRoot([`${ROOT}/tests/rig/containers.sh`, containers], true)).ok) {
    throw new Error("cannot get the container engines");
  }
  if (!machines.includes(DEBIAN_13)) return;

  const drivers = allOnDebian13 ? DRIVER_PACKAGES : [];
  if (!(await asRoot([`${ROOT}/tests/rig/debian13.sh`, debian13, ...drivers], true)).ok) {
    throw new Error("cannot get Debian 13");
  }
  const output = `${work}/packages`;
  const packaged = await run([
    Deno.execPath(),
    "task",
    "-q",
    "package",
    "--output",
    output,
    ...flags,
  ]);
  if (!packaged.ok) throw new Error(packaged.output);

  const deb = [...Deno.readDirSync(output)].find(({ name }) => name.endsWith(".deb"));
  const withPackage = { ...DEBIAN_13, env: { ...DEBIAN_13.env, PACKAGE: `${output}/${deb.name}` } };
  // Tests that signal a command need an env that becomes its program, as uutils' does from 0.2 on.
  const chooseEnv = allOnDebian13 ? "ln -sf gnuenv /usr/bin/env" : ":";
  await install(withPackage, form, ["sh", "-ec", `${chooseEnv}; dpkg --install /opt/firedoor.deb`]);
}

function filesIn(folder, ending) {
  return [...Deno.readDirSync(`${ROOT}/${folder}`)].map(({ name }) => `${folder}/${name}`)
    .filter((path) =>
      path.endsWith(ending) && (words.length === 0 || words.some((word) => path.includes(word)))
    )
    .sort();
}

async function test(form) {
  const units = filesIn("tests/unit", "_test.ts");
  const jobs = [
    ...filesIn("tests/e2e", "_test.ts").map((file) => [file]),
    ...units.length ? [units] : [],
  ];
  await prepareMachines(form, jobs.flat());
  // The longest goes first, so that it does not run alone at the end.
  jobs.sort((a, b) => b[0].includes("chroot") - a[0].includes("chroot"));
  const total = { passed: 0, failed: 0 };
  const worker = async () => {
    for (let files; (files = jobs.shift());) {
      const started = Date.now();
      const argv = ["deno", "test", "-A", "--no-check", "--cached-only", ...files];
      const { ok, output } = await onMachine(machineFor(files[0]), form, argv);
      const [, passed = 0, failed = 0] =
        /^(?:ok|FAILED) \| (\d+) passed.*?\| (\d+) failed/m.exec(output) ?? [];
      total.passed += Number(passed);
      total.failed += Math.max(Number(failed), ok ? 0 : 1);
      const seconds = Math.round((Date.now() - started) / 1000);
      console.log(
        `${ok ? "ok    " : "FAILED"} ${
          files === units ? "tests/unit" : files[0]
        } (${passed}, ${seconds} s)`,
      );
      if (!ok || Deno.args.includes("--verbose")) console.log(output);
    }
  };
  await Promise.all(Array.from({ length: Math.min(4, navigator.hardwareConcurrency) }, worker));
  console.log(`${total.passed} passed, ${total.failed} failed`);
  return total.failed === 0 && total.passed > 0;
}

async function measure(form) {
  const rows = [];
  const files = filesIn("tests/bench", "_bench.ts");
  await prepareMachines(form, files);
  for (const file of files) {
    console.error(`measuring ${file}`);
    const { ok, output } = await onMachine(machineFor(file), form, [
      "deno",
      "run",
      "-A",
      "--cached-only",
      file,
    ]);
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
  if (!(await run([`${ROOT}/tests/rig/mirror.sh`, mirror], true)).ok) {
    throw new Error("cannot get the servers");
  }
  if (!(await run([`${ROOT}/tests/rig/released.sh`, released], true)).ok) {
    throw new Error("cannot get the releases");
  }
  const form = await bestForm();
  Deno.exitCode = await (bench ? measure : test)(form) ? 0 : 1;
} finally {
  await asRoot(["rm", "-rf", "--one-file-system", work]);
}
