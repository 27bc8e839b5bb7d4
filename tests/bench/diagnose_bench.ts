// Plants faults in Debian's profiles, and counts the starts that diagnose takes to mend each.
//
// Each fault goes to a seeded place in one of the files that a profile reads. The job is a shell
// script, so the command line gives no hint, and every other job also keeps silent.

import { override, put } from "../rig/files.ts";
import { sh } from "../rig/process.ts";
import { stockProfiles } from "../rig/stock.ts";
import { throwawayUser } from "../rig/user.ts";
import { report } from "./measure.ts";

const FAULTS = 50;
/** Where `private-bin` leaves programs alone. */
const TOOLS = "/usr/local/lib/tools";

/** The lines to plant, and a job that they break. */
const KINDS = [
  [["blacklist ${HOME}/notes"], "cat ~/notes/a"],
  [["blacklist /usr/share/common-licenses"], "cat /usr/share/common-licenses/GPL-3"],
  [["blacklist /etc/debian_v*"], "cat /etc/debian_version"],
  [["blacklist ${PATH}/tac"], "/usr/bin/tac /dev/null"],
  [["read-only ${HOME}/notes"], "touch ~/notes/a"],
  [["noexec /usr/local/lib/plugins"], "/usr/local/lib/plugins/true"],
  [["whitelist ${HOME}/other"], "cat ~/notes/a"],
  [["whitelist /usr/share/misc"], "cat /usr/share/common-licenses/GPL-3"],
  [["private-bin true"], "/usr/bin/tac /dev/null"],
  [["private-etc passwd"], "cat /etc/debian_version"],
  [["private-tmp"], "cat /tmp/shared/a"],
  [["private-opt none"], "cat /opt/app/a"],
  [["seccomp.drop uname"], "uname"],
  [["protocol unix"], "ip link"],
  [["rlimit-nofile 64"], "ulimit -n 100"],
  [["blacklist ${HOME}/notes", "blacklist ${HOME}/other"], "cat ~/notes/a || cat ~/other/a"],
  [["blacklist /opt/app", "read-only ${HOME}/notes"], "cat /opt/app/a && touch ~/notes/a"],
];

let seed = 1;
function pick(count) {
  seed = seed * 48271 % 2147483647;
  return seed % count;
}

await sh(`mkdir -p ${TOOLS} /usr/local/lib/plugins; cp /usr/bin/true /usr/local/lib/plugins
  for name in sh cat touch uname ip; do cp -L "$(command -v $name)" ${TOOLS}; done`);
put("/tmp/shared/a", "");
put("/opt/app/a", "");
await using user = throwawayUser({ "notes/a": "", "other/a": "" });
const profiles = stockProfiles(1000);

async function passes(profile, command) {
  const { status } = await user.run(["firejail", "--quiet", `--profile=${profile}`, ...command]);
  return status === 0;
}

/** Plants each line in another of the profile's files, until the result is disposed of. */
async function plant(lines, profile) {
  const explained = await user.run(["firedoor-profile", "explain", "--json", profile]);
  const files = [...new Set(JSON.parse(explained.stdout).files)];
  const undo = new DisposableStack();

  const places = lines.map((text) => {
    const [file = files[0]] = files.splice(pick(files.length), files.length > 1 ? 1 : 0);
    const old = Deno.readTextFileSync(file).split("\n");
    // Below the first include, which is that of the .local file.
    const first = old.findIndex((line) => line.startsWith("include ")) + 1;
    const index = first + pick(old.length - first);
    undo.use(override(file, old.toSpliced(index, 0, text).join("\n")));
    return `${file}:${index + 1}`;
  });
  return { places, [Symbol.dispose]: () => undo.dispose() };
}

/** Diagnoses a fault, in the first profile under which the job works without it and not with it. */
async function diagnoseOne([lines, job], isSilent) {
  const script = `PATH=${TOOLS}\n${isSilent ? "exec 2>&-" : ""}\n{ ${job}; } >/dev/null\n`;
  const command = [`${TOOLS}/sh`, put(`${TOOLS}/job`, script)];

  while (true) {
    const profile = profiles[pick(profiles.length)];
    if (!await passes(profile, command)) continue;
    using planted = await plant(lines, profile);
    if (await passes(profile, command)) continue;

    const words = ["diagnose", "--yes", "--json", "--write", "--profile", profile, ...command];
    const { stdout, stderr } = await user.run(["firedoor-profile", ...words]);
    const { guilty = [], starts = Infinity, lines: fix } = JSON.parse(stdout || "{}");
    const isNamed = (place) =>
      guilty.some((found) =>
        [found, ...found.sameSetting].some(({ file, line }) => `${file}:${line}` === place)
      );
    const isFound = guilty.length === lines.length && planted.places.every(isNamed) &&
      await passes(profile, command);

    await user.sh("rm -rf .config/firejail");
    console.error(isFound ? "found" : `MISSED ${stdout}${stderr}`, starts, profile, lines, fix);
    return { isFound, isSilent, starts };
  }
}

const results = [];
for (let count = 0; count < FAULTS; count++) {
  results.push(await diagnoseOne(KINDS[count % KINDS.length], count % 2 === 1));
}

const median = (some) => some.map(({ starts }) => starts).sort((a, b) => a - b)[some.length >> 1];
report({
  name: "planted faults that diagnose finds and mends / all",
  ours: results.filter(({ isFound }) => isFound).length,
  baseline: FAULTS,
  unit: "faults",
  atLeast: 1,
});
const inStarts = { baseline: 14, unit: "starts", atMost: 1 };
report({ name: "diagnose's median starts / 14", ours: median(results), ...inStarts });
report({
  name: "the same for the jobs that print no error / 14",
  ours: median(results.filter(({ isSilent }) => isSilent)),
  ...inStarts,
});
