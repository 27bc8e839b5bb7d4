import { findWindow } from "./dialogs.ts";
import { exists } from "./files.ts";
import { eventually } from "./process.ts";

/** The three openers, each followed by a file. */
export const OPENERS = {
  "xdg-open": ["xdg-open"],
  gio: ["gio", "open"],
  mimeopen: ["mimeopen", "-n"],
};

/** A desktop entry that runs `exec`. */
export const entry = (exec, more = "") =>
  `[Desktop Entry]\nType=Application\nName=Some App\nExec=${exec}\n${more}`;

/** A viewer that prints its name, whether it is confined, and its arguments, and then its last file. */
export const TELLING_VIEWER = `#!/bin/sh
printf '%s in %s:' "\${0##*/}" "\${container:-the open}"; for word; do printf ' [%s]' "\${word##*/}"; done; echo\n`;

/** What the viewer prints when an opener is given a file. It may outlive the opener. */
export async function openWith(user, opener, file, env = {}) {
  const script = `"$@" 2>&1 | cat > ~/.opened.new; mv ~/.opened.new ~/.opened`;
  await user.run(["sh", "-c", script, "sh", ...OPENERS[opener], file], {
    env: { DISPLAY: ":99", ...env },
  });
  await eventually(opener, () => exists(user.path(".opened")));
  const output = user.read(".opened").replace(/^Opening .*?\([\w/+.-]+\)\n/s, "");
  Deno.removeSync(user.path(".opened"));
  return output;
}

/** Every file, link and folder below a home, with its mode and content. */
export const snapshot = (user, folder = ".") =>
  user.sh(`find "$1" -printf '%p %y %m %l\\n' -type f -exec cksum {} ';' | sort`, folder);

/** Double-clicks the first icon of PCManFM's window on `folder`, until that has started a viewer. */
export async function doubleClick(user, folder) {
  const window = await eventually("the file manager", () => findWindow(user, `^${folder}$`));
  const hasStarted = () => user.processes().some(({ name }) => name === "firejail");

  await eventually("the double-click to start a sandbox", async () => {
    await user.sh(`xdotool mousemove --window ${window} 215 105 click --repeat 2 --delay 60 1`);
    return await eventually("a sandbox", hasStarted, 8).catch(() => false);
  });
}
