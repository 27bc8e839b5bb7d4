// A virtual machine with systemd and its own control groups, emulated in software. See vm.sh.

import { put } from "./files.ts";
import { run, sh, succeeded } from "./process.ts";

const VM = "/opt/vm";

/** The machine takes minutes to build and to run, so its tests are for the full sweep. */
export const inSweep = { ignore: !Deno.env.get("FULL_SWEEP") };

/** These are slow under emulation, and no test needs them. */
const MASKED = [
  "ldconfig",
  "systemd-journal-catalog-update",
  "systemd-udev-trigger",
  "systemd-udevd",
];
const KERNEL_LINE = [
  "root=/dev/vda rw console=ttyS0 quiet mitigations=off panic=-1 systemd.unit=job.service",
  ...MASKED.map((name) => `systemd.mask=${name}.service`),
].join(" ");

/** `note NAME COMMAND...` records a command's output. */
const PRELUDE =
  `exec 2> /dev/console; cd /; mount /dev/vdc /usr/local; export PATH=/usr/local/bin:/usr/bin:/usr/sbin
note() { echo "@@ $1"; shift; "$@" 2>&1 < /dev/null | cat; }`;

/**
 * Boots the machine with the installed commands and `files`, and runs the Bash `script` in it as
 * root. Gives its notes by name. Nothing is kept, and the machine has no network.
 */
export async function runInVm(script, files = {}, { kernelOptions = "" } = {}) {
  const folder = Deno.makeTempDirSync();
  for (const [path, content] of Object.entries({ ...files, "/job": `${PRELUDE}\n${script}\n` })) {
    put(`${folder}/root${path}`, content);
  }
  await sh(
    `cd "$1"; tar -cf job.tar -C root .; mke2fs -q -t ext4 -d /usr/local local 900M`,
    folder,
  );

  succeeded(
    await run([
      "qemu-system-x86_64",
      ...["-accel", "tcg", "-cpu", "Nehalem", "-m", "1024", "-nodefaults", "-nic", "none"],
      ...["-display", "none", "-no-reboot", "-kernel", `${VM}/kernel`, "-initrd", `${VM}/initrd`],
      ...["-append", `${KERNEL_LINE} ${kernelOptions}`],
      ...["-drive", `file=${VM}/disk,format=raw,if=virtio,snapshot=on`],
      ...["-drive", `file=${folder}/job.tar,format=raw,if=virtio`],
      ...["-drive", `file=${folder}/local,format=raw,if=virtio`],
      ...["-serial", `file:${folder}/console`, "-serial", `file:${folder}/output`],
    ], { timeout: 1_800_000 }),
  );

  const output = Deno.readTextFileSync(`${folder}/output`).replaceAll("\r", "");
  if (output === "") throw new Error(Deno.readTextFileSync(`${folder}/console`));
  console.log(output);
  const notes = [...output.matchAll(/^@@ (.*)\n((?:(?!@@ ).*\n)*)/gm)];
  return Object.fromEntries(notes.map(([, name, text]) => [name, text.trim()]));
}
