import { put } from "./files.ts";
import { sh } from "./process.ts";

/** The names of Debian's profiles: all with `deno task sweep`, else about `count` of them, evenly spread. */
export function stockProfiles(count) {
  const all = [...Deno.readDirSync("/etc/firejail")].map(({ name }) => name).filter((name) =>
    name.endsWith(".profile")
  )
    .map((name) => name.slice(0, -8)).sort();
  const step = Deno.env.get("FULL_SWEEP") ? 1 : Math.floor(all.length / count);
  return all.filter((_, index) => index % step === 0);
}

/** Installs a script where every stock sandbox sees it, and gives the command that runs it there. */
export async function probeCommand(source) {
  const folder = "/usr/local/lib/probe";
  await sh(`mount --bind "$1" "$2"`, Deno.execPath(), put(`${folder}/deno`, ""));
  const script = put(`${folder}/probe.js`, source);
  const env = ["--env=DENO_DIR=/dev/null", "--env=DENO_NO_UPDATE_CHECK=1"];
  return [
    ...env,
    `${folder}/deno`,
    "run",
    "-A",
    "--no-config",
    "--no-npm",
    "--v8-flags=--jitless",
    script,
  ];
}

/** Calls `work` for each item, two at a time. */
export async function inPairs(items, work) {
  const queue = items.values();
  await Promise.all([1, 2].map(async () => {
    for (let next; !(next = queue.next()).done;) await work(next.value);
  }));
}
