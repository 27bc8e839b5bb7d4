import { throwawayUser } from "../rig/user.ts";
import { denoScript, report, sideBySide, timed } from "./measure.ts";

const lines = (count) =>
  Array.from(
    { length: count / 4 },
    (_, n) => `noblacklist ~/a${n}\nblacklist ~/b${n}\nwhitelist ~/c${n}/d\nread-only /e${n}/*\n`,
  ).join("");
await using user = throwawayUser({
  "small.profile": lines(10_000),
  "large.profile": lines(100_000),
});
const empty = await denoScript();
const profile = (args, status = 0) => () => timed(user, ["firedoor-profile", ...args], { status });
const { status } = await user.run(["firedoor-profile", "lint", "/etc/firejail"]);
const ms = await sideBySide({
  empty: () => timed(user, [empty]),
  explain: profile(["explain", "firefox"]),
  stock: profile(["lint", "/etc/firejail"], status),
  small: profile(["lint", "small.profile"]),
  large: profile(["lint", "large.profile"]),
}, 15);
report({ name: "explain firefox / empty script", ours: ms.explain, baseline: ms.empty, atMost: 2 });
report({
  name: "lint all stock profiles / empty script",
  ours: ms.stock,
  baseline: ms.empty,
  atMost: 30,
});
report({
  name: "lint 100,000 lines / 10,000 lines",
  ours: ms.large,
  baseline: ms.small,
  atMost: 12,
});
