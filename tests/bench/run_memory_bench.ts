// The watching method of --total-memory: its cost, and its slack.

import { python } from "../rig/memory_jobs.ts";
import { throwawayUser } from "../rig/user.ts";
import { report, sideBySide, timed } from "./measure.ts";

await using user = throwawayUser();

// One worker for each core, so that the watching has none to itself. They share 200 MiB.
const BUSY = python(`import hashlib
shared = b"x" * (200 << 20)
for _ in range(os.cpu_count()):
    if os.fork() == 0:
        for _ in range(10): hashlib.md5(shared)
        os._exit(0)
for _ in range(os.cpu_count()): os.wait()`);
const busy = (...options) => () => timed(user, ["firedoor-run", ...options, "sh", "-c", BUSY]);
const ms = await sideBySide({ plain: busy(), watched: busy("--total-memory=1G") }, 7);
report({
  name: "a busy job with --total-memory / without",
  ours: ms.watched,
  baseline: ms.plain,
  atMost: 1.03,
});

// It waits just below the limit, where no growth warns of what is to come.
const LIMIT_MIB = 512;
const BURST = python(`import random
kept = b"x" * (${LIMIT_MIB - 16} << 20); time.sleep(1 + random.random() / 5)
more = b"x" * (1024 << 20); time.sleep(9)`);
const peaks = [];
for (let round = 0; round < 11; round++) {
  const argv = ["firedoor-run", "--json", `--total-memory=${LIMIT_MIB}M`, "sh", "-c", BURST];
  peaks.push(JSON.parse((await user.run(argv)).stdout).peakMemory / 2 ** 20);
}
report({
  name: "worst peak of a sudden burst / its --total-memory",
  ours: Math.max(...peaks),
  baseline: LIMIT_MIB,
  unit: "MiB",
  atMost: 1.5,
});
