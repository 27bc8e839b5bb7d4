import { isNear } from "./display.ts";
import { eventually } from "./process.ts";

/** How many pixels of a binary PPM picture have the colour 0xRRGGBB. */
function countPixels(picture, colour, tolerance) {
  const [header] = /^P6\s\d+ \d+\s255\s/.exec(
    new TextDecoder("latin1").decode(picture.subarray(0, 32)),
  );
  let count = 0;
  for (let at = header.length; at < picture.length; at += 3) {
    const seen = picture[at] << 16 | picture[at + 1] << 8 | picture[at + 2];
    if (seen === colour || (tolerance > 0 && isNear(seen, colour, tolerance))) count++;
  }
  return count;
}

/** Starts a headless sway, and makes it the user's display. */
export async function sway(user) {
  user.write({
    "sway.conf":
      "xwayland disable\nswaybg_command -\nexec env > sway.new && mv sway.new sway.env\n",
  });
  const server = user.start(["sway", "--config", "sway.conf"], {
    env: { WLR_BACKENDS: "headless", WLR_RENDERER: "pixman" },
    timeout: 600_000,
  });
  const readVariables = () => Deno.readTextFile(user.path("sway.env")).catch(() => "");
  const variables = await eventually(() => `sway: ${server.stderr}`, readVariables, 15);
  Deno.removeSync(user.path("sway.env"));
  for (const [, name, value] of variables.matchAll(/^(WAYLAND_DISPLAY|SWAYSOCK)=(.*)$/gm)) {
    user.env[name] = value;
  }

  const isShown = async (colour, tolerance) => {
    await user.sh("grim -t ppm screen.ppm");
    return countPixels(Deno.readFileSync(user.path("screen.ppm")), colour, tolerance) > 10_000;
  };
  return {
    pid: server.pid,
    shows: (colour, program, { tolerance = 0 } = {}) =>
      eventually(
        () => `a patch of #${colour.toString(16)}; the program said: ${program.stderr}`,
        () => isShown(colour, tolerance),
      ),
    [Symbol.asyncDispose]: server[Symbol.asyncDispose],
  };
}
