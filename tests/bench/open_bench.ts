import { xvfb } from "../rig/display.ts";
import { pdf, put } from "../rig/files.ts";
import { eventually, sh, sleep } from "../rig/process.ts";
import { installRelease } from "../rig/release.ts";
import { throwawayUser } from "../rig/user.ts";
import { bareFirejail, denoScript, report, sideBySide, timed } from "./measure.ts";

const OPEN = "/usr/local/bin/firedoor-open";
/** The doors that a new registration gets. */
const DOORS = ["save", "companions", "print ask", "url https http mailto ask"]
  .map((rule) => `--allow=${rule}`);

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

/** Milliseconds from the call until the X server has shown a new window. */
async function timeToWindow(argv) {
  await using events = user.start(["xev", "-root", "-event", "substructure"]);
  await sleep(200);

  const started = performance.now();
  await using viewer = user.start(argv);
  while (!events.stdout.includes("MapNotify")) {
    if (performance.now() - started > 60_000) throw new Error(`no window: ${viewer.stderr}`);
    await sleep(2);
  }
  return performance.now() - started;
}

/** The resident megabytes of all that stays outside the sandbox, and how many processes that is. */
async function residents(argv) {
  await using _viewer = user.start(argv);
  await eventually("Okular", () => user.processes().some(({ name }) => name === "okular"));
  await sleep(5000);

  const ours = user.processes().filter(({ name }) =>
    !["Xvfb", "firejail", "okular"].includes(name)
  );
  const kilobytes = ({ pid }) =>
    Number(/VmRSS:\s+(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))[1]);
  const megabytes = ours.reduce((sum, process) => sum + kilobytes(process) * 1024 / 1e6, 0);
  return { megabytes, count: ours.length };
}

const toWindow = await sideBySide({
  strict: () => timeToWindow([OPEN, "a.pdf"]),
  doors: () => timeToWindow([OPEN, ...DOORS, "a.pdf"]),
  outside: () => timeToWindow(["/usr/bin/okular", "a.pdf"]),
}, 15);
for (const [name, ours] of [["", toWindow.strict], [" with doors", toWindow.doors]]) {
  const baseline = toWindow.outside;
  report({ name: `Okular's window${name} / with no sandbox`, ours, baseline, atMost: 1.25 });
}

const { megabytes, count } = await residents([OPEN, ...DOORS, "a.pdf"]);
report({
  name: "resident with doors / 55 MB",
  ours: megabytes,
  baseline: 55,
  unit: "MB",
  atMost: 1,
});
report({ name: "resident with doors / one", ours: count, baseline: 1, unit: "process", atMost: 1 });

// In Okular's place, a program whose first act is to print.
await sh("cp --remove-destination /usr/bin/echo /usr/bin/okular");
const release = await installRelease();
const wrapper = put(
  "/usr/local/bin/wrapper",
  `#!/bin/sh\nf=$(readlink -f "$1")\nexec firejail --quiet --whitelist="$f" --read-only="$f" okular "$f"\n`,
);
const { argv: bare, cwd, env } = await bareFirejail(user, "firedoor-open --dry-run a.pdf");
const empty = await denoScript();
const open = (...args) => () => timed(user, [OPEN, ...args], { until: "output" });

const ms = await sideBySide({
  ours: open("a.pdf"),
  released: () => timed(user, [`${release}/bin/firedoor-open`, "a.pdf"], { until: "output" }),
  doors: open(...DOORS, "a.pdf"),
  wrapper: () => timed(user, [wrapper, "a.pdf"], { until: "output" }),
  bare: () => timed(user, bare, { until: "output", cwd, env }),
  empty: () => timed(user, [empty]),
  small: open("small, file.pdf"),
  large: open("large, file.pdf"),
}, 81);
report({ name: "open / release 0.1.0", ours: ms.ours, baseline: ms.released, atMost: 1 });
report({
  name: "open with doors / shell wrapper",
  ours: ms.doors,
  baseline: ms.wrapper,
  atMost: 1,
});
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
