import { put } from "../rig/files.ts";
import { installLighttpd, OUTSIDE, surroundings, within } from "../rig/network.ts";
import { eventually, run, sh, start } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";
import { peakMemory, report, sideBySide } from "./measure.ts";

await surroundings();
await installLighttpd();
await sh(
  "mkdir -p /data/www; cd /data/www; truncate -s 1000000000 large; truncate -s 100000000 small",
);
const config = put("/data/lighttpd.conf", `server.document-root = "/data/www"\n`);
await using _ = start([...within("outside"), "lighttpd", "-D", "-f", config], { timeout: 600_000 });
await eventually("lighttpd", async () => (await run(["curl", "-I", OUTSIDE])).status === 0);

await using user = throwawayUser();
const fetch = (file) => `curl -sf -o /dev/null -w %{speed_download} ${OUTSIDE}/${file}`;
const throughProxy = (file) => `firedoor-run --allow-host ${OUTSIDE} ${fetch(file)}`;

const speed = (command) => async () => Number(await user.sh(command)) / 1e6;
const rates = await sideBySide({
  direct: speed(`firedoor-run --net ${fetch("large")}`),
  ours: speed(throughProxy("large")),
}, 7);
report({
  name: "1 GB through the proxy / a direct connection",
  ours: rates.ours,
  baseline: rates.direct,
  unit: "MB/s",
  atLeast: 0.5,
});

const peak = (file) => () => peakMemory(user, throughProxy(file));
const memory = await sideBySide({ small: peak("small"), large: peak("large") }, 5);
report({
  name: "memory of the proxy for 1 GB / for 100 MB",
  ours: memory.large,
  baseline: memory.small,
  unit: "MB",
  atMost: 1.05,
});
