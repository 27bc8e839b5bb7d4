import { exists } from "./files.ts";
import { eventually, sh } from "./process.ts";

/** How many pixels of a picture have each colour, by 0xRRGGBB. */
async function histogram(picture) {
  const rows = (await sh(`convert "$1" -depth 8 -alpha off -format %c histogram:info:`, picture))
    .matchAll(/^ *(\d+):.*#([0-9A-F]{6})/gm);
  return new Map(Array.from(rows, ([, count, colour]) => [parseInt(colour, 16), Number(count)]));
}

/** Whether no channel of two colours differs by more than `tolerance`, as it may in a video. */
export const isNear = (a, b, tolerance) =>
  [16, 8, 0].every((shift) => Math.abs((a >> shift & 255) - (b >> shift & 255)) <= tolerance);

const waitFor = (colour, screenshot, program, { tolerance = 0 } = {}) =>
  eventually(
    () => `a patch of #${colour.toString(16)} on the screen; the program said: ${program?.stderr}`,
    async () =>
      [...await histogram(await screenshot())]
        .some(([seen, count]) => count > 10_000 && isNear(seen, colour, tolerance)),
  );

/** Starts an X server that wants a cookie, and makes it the user's display. */
export async function xvfb(user, args = []) {
  await sh("mkdir -p -m 1777 /tmp/.X11-unix");
  const cookie = `${user.runtimeDir}/xauth_test`;
  const number = user.uid % 200;
  await user.sh(
    `touch "$1"; xauth -q -f "$1" add :${number} . "$(mcookie)"; mkdir "$1.screen"`,
    cookie,
  );
  const argv = [
    "Xvfb",
    `:${number}`,
    "-auth",
    cookie,
    "-fbdir",
    `${cookie}.screen`,
    "-displayfd",
    "1",
    "-noreset",
  ];
  const server = user.start([...argv, "-screen", "0", "1280x800x24", ...args], {
    timeout: 600_000,
  });
  await eventually(() => `Xvfb: ${server.stderr}`, () => server.stdout);
  Object.assign(user.env, { DISPLAY: `:${number}`, XAUTHORITY: cookie });
  const picture = `xwd:${cookie}.screen/Xvfb_screen0`;
  return {
    picture,
    shows: (colour, program, options) => waitFor(colour, () => picture, program, options),
    [Symbol.asyncDispose]: server[Symbol.asyncDispose],
  };
}

/** Starts a headless Wayland compositor, and makes it the user's display. */
export async function weston(user) {
  const argv = [
    "weston",
    "--backend=headless-backend.so",
    "--use-pixman",
    "--debug",
    "--socket=wayland-1",
  ];
  const server = user.start([...argv, "--width=1024", "--height=768", "--idle-time=0"]);
  await eventually(() => `weston: ${server.stderr}`, () => exists(`${user.runtimeDir}/wayland-1`));
  user.env.WAYLAND_DISPLAY = "wayland-1";
  const screenshot = () =>
    user.sh(`cd "$(mktemp -d)"; weston-screenshooter; printf %s "$PWD"/*.png`);
  return {
    shows: (colour, program) => waitFor(colour, screenshot, program),
    [Symbol.asyncDispose]: server[Symbol.asyncDispose],
  };
}
