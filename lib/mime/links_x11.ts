// Whether a program that no profile describes needs X11, as far as its libraries tell.

import { findProgram, SYSTEM_PATH } from "../linux/find_program.ts";
import { capture } from "../linux/process.ts";

const X11_LIBRARY = /^\s*lib(?:X11|xcb)\.so/m;
/** Qt, GLFW and SDL load their Wayland part only when they run. */
const MAY_SPEAK_WAYLAND = /^\s*lib(?:wayland-client|Qt\dGui|glfw|SDL[23])/m;

/** Whether a program is linked with X11 and with nothing that speaks Wayland. A script is not. */
export function linksOnlyX11(program: string): boolean {
  const ldd = findProgram("ldd");
  if (!ldd) return false;

  const { output } = capture({ argv: [ldd, program], env: { PATH: SYSTEM_PATH } })();
  return X11_LIBRARY.test(output) && !MAY_SPEAK_WAYLAND.test(output);
}
