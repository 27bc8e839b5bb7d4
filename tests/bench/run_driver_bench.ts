import { throwawayUser } from "../rig/user.ts";
import { denoScript, report, sideBySide, timed } from "./measure.ts";

await using user = throwawayUser({ "work/.keep": "" });
const empty = await denoScript();

/** What `--dry-run` prints, with `true` in place of our scripts, and without what comes on descriptors. */
async function bareBubblewrap() {
  const printed = await user.sh(
    "firedoor-run --driver=bubblewrap --dry-run --write=work --cwd=work true",
  );
  const lines = printed.split("\\\n").map((line) => line.trim());
  const options = lines.slice(1, lines.findIndex((line) => line.startsWith("-- ")))
    .filter((line) => !/^--(?:seccomp|args) /.test(line));
  return [...options.join(" ").split(" "), "/usr/bin/true"];
}

const bare = await bareBubblewrap();
const ms = await sideBySide({
  bubblewrap: () => timed(user, ["firedoor-run", "--driver=bubblewrap", "true"]),
  firejail: () => timed(user, ["firedoor-run", "true"]),
  bare: () => timed(user, bare),
  empty: () => timed(user, [empty]),
}, 61);
report({
  name: "a run of true under bubblewrap / under firejail",
  ours: ms.bubblewrap,
  baseline: ms.firejail,
  atMost: 0.55,
});
report({
  name: "the same / empty script + bare bubblewrap",
  ours: ms.bubblewrap,
  baseline: ms.empty + ms.bare,
  atMost: 1.2,
});
