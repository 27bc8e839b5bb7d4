import { sh } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";
import { report, sideBySide, timed } from "./measure.ts";

// No stage is on this file system, so its files cannot be linked.
await sh("mkdir -p /media/card; mount -t tmpfs none /media/card");
await using user = throwawayUser();

for (const [place, folder] of [["home", "photos"], ["another file system", "/media/card"]]) {
  const paths = Array.from({ length: 2000 }, (_, index) => `${folder}/trip, ${index}.jpg`);
  user.write(Object.fromEntries(paths.map((path) => [path, "x".repeat(4096)])));
  const open = (count) => () =>
    timed(user, ["/usr/local/bin/firedoor-open", "--viewer=true", ...paths.slice(0, count)]);

  const ms = await sideBySide({ few: open(200), many: open(2000) }, 5);
  report({
    name: `open 2,000 files / 200, in ${place}`,
    ours: ms.many,
    baseline: ms.few,
    atMost: 10,
  });
}
