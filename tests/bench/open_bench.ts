import { xvfb } from "../rig/display.ts";
import { pdf, put } from "../rig/files.ts";
import { sh } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";
import { bareFirejail, denoScript, report, sideBySide, timed } from "./measure.ts";

// In Okular's place, a program whose first act is to print.
await sh("cp /usr/bin/echo /usr/bin/okular");
await using user = throwawayUser({ "a.pdf": pdf(0), "small, file.pdf": pdf(0) });
await using _display = await xvfb(user);
await user.sh("cp a.pdf 'large, file.pdf'; fallocate -l 2G 'large, file.pdf'");
// The stock profile covers each private folder that exists, so the home is a lived-in one.
await user.sh(
  `mkdir -p Desktop Documents Downloads Music Pictures Videos .ssh .gnupg .pki .mozilla .thunderbird .vim \\
  .cache/{mozilla,thunderbird,fontconfig,thumbnails} .local/{bin,share/{applications,keyrings,Trash,okular,vlc}} \\
  .config/{autostart,dconf,git,gtk-3.0,libreoffice,GIMP,mpv,vlc,pulse,systemd}
  touch .bashrc .bash_history .bash_logout .profile .gitconfig .lesshst .viminfo .config/{mimeapps.list,user-dirs.dirs}`,
);
const wrapper = put(
  "/usr/local/bin/wrapper",
  `#!/bin/sh\nf=$(readlink -f "$1")\nexec firejail --quiet --whitelist="$f" --read-only="$f" okular "$f"\n`,
);
const { argv: bare, cwd, env } = await bareFirejail(user, "firedoor-open --dry-run a.pdf");
const empty = await denoScript();
const open = (file) => () =>
  timed(user, ["/usr/local/bin/firedoor-open", file], { until: "output" });

const ms = await sideBySide({
  ours: open("a.pdf"),
  wrapper: () => timed(user, [wrapper, "a.pdf"], { until: "output" }),
  bare: () => timed(user, bare, { until: "output", cwd, env }),
  empty: () => timed(user, [empty]),
  small: open("small, file.pdf"),
  large: open("large, file.pdf"),
}, 81);
report({
  name: "open / shell wrapper with the stock profile",
  ours: ms.ours,
  baseline: ms.wrapper,
  atMost: 0.6,
});
report({
  name: "open / empty script + bare firejail",
  ours: ms.ours,
  baseline: ms.empty + ms.bare,
  atMost: 1.15,
});
report({ name: "open 2 GB / a small file", ours: ms.large, baseline: ms.small, atMost: 1.1 });
