import { installLighttpd } from "../rig/network.ts";
import { sh } from "../rig/process.ts";
import { installRelease } from "../rig/release.ts";
import { throwawayUser } from "../rig/user.ts";
import { bareFirejail, denoScript, peakMemory, report, sideBySide, timed } from "./measure.ts";

await using user = throwawayUser({ "work/.keep": "" });
const empty = await denoScript();
const start = ["firedoor-run", "--write=work", "--cwd=work", "echo"];
const bare = await bareFirejail(user, [start[0], "--dry-run", ...start.slice(1)].join(" "));
// Without the starter, and so without its descriptors.
const argv = [
  ...bare.argv.slice(0, bare.argv.indexOf("/bin/sh")).filter((word) =>
    !word.startsWith("--keep-fd")
  ),
  "/usr/bin/echo",
];
const ms = await sideBySide({
  ours: () => timed(user, ["firedoor-run", "echo"], { until: "output" }),
  bare: () => timed(user, argv, { until: "output", cwd: bare.cwd, env: bare.env }),
  empty: () => timed(user, [empty]),
});
report({
  name: "run / empty script + bare firejail",
  ours: ms.ours,
  baseline: ms.empty + ms.bare,
  atMost: 1.15,
});

const released = `${await installRelease()}/bin/firedoor-run`;
const AGAINST_RELEASE = [
  { name: "a run without the new options / the released commit's", until: "end", caller: user },
  { name: "the same, until its first output", until: "output", caller: user },
  { name: "the same for root, until its first output", until: "output" },
];
for (const { name, until, caller } of AGAINST_RELEASE) {
  const { ours, baseline } = await sideBySide({
    ours: () => timed(caller, ["/usr/local/bin/firedoor-run", "echo"], { until }),
    baseline: () => timed(caller, [released, "echo"], { until }),
  }, 121);
  report({ name, ours, baseline, atMost: 1 });
}

// The clock starts at the first byte, so that this is the stream's speed alone.
const SINK =
  `{ head -c 1 > /dev/null; began=$(date +%s%N); cat > /dev/null; echo $(( $(date +%s%N) - began )); }`;
const speed = (prefix) => async () =>
  1e12 / Number(await user.sh(`${prefix} head -c 1000000000 /dev/zero | ${SINK}`));
const rates = await sideBySide({
  plain: speed(""),
  ours: speed("firedoor-run"),
  watched: speed("firedoor-run --idle-timeout 9"),
}, 11);
report({
  name: "streaming 1 GB / a plain pipe",
  ours: rates.ours,
  baseline: rates.plain,
  unit: "MB/s",
  atLeast: 0.9,
});
report({
  name: "the same with --idle-timeout",
  ours: rates.watched,
  baseline: rates.plain,
  unit: "MB/s",
  atLeast: 0.9,
});

const peak = (bytes) => () => peakMemory(user, `firedoor-run --json head -c ${bytes} /dev/zero`);
const memory = await sideBySide({ small: peak(1e8), large: peak(1e9) }, 5);
report({
  name: "memory of --json for 1 GB / for 100 MB",
  ours: memory.large,
  baseline: memory.small,
  unit: "MB",
  atMost: 1.05,
});

await installLighttpd();
const text = await sh(
  "firedoor-profile tighten --check 'curl -sf localhost' lighttpd -D -f /etc/lighttpd/lighttpd.conf",
);
report({
  name: "tighten's starts for lighttpd's capabilities / 20",
  ours: Number(/took (\d+)/.exec(text)[1]),
  baseline: 20,
  unit: "starts",
  atMost: 1,
});
