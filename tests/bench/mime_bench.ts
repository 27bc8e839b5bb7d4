import { throwawayUser } from "../rig/user.ts";
import { denoScript, report, sideBySide, timed } from "./measure.ts";

await using user = throwawayUser();
await user.sh("firedoor-mime register 'image/*'");
const types = [...new Set(user.read(".config/mimeapps.list").match(/^[\w/.+-]+(?==)/gm))];
const empty = await denoScript();
const fresh = (argv) => async () => (await user.sh("rm -rf .config .local"), timed(user, argv));
const ms = await sideBySide({
  ours: fresh(["firedoor-mime", "register", "image/*"]),
  xdg: fresh(["xdg-mime", "default", "feh.desktop", ...types]),
  empty: fresh([empty]),
}, 15);
const name = "register image/* / the larger of 0.2 xdg-mime and 2 empty scripts";
report({ name, ours: ms.ours, baseline: Math.max(0.2 * ms.xdg, 2 * ms.empty), atMost: 1 });
