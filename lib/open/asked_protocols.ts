import type { Viewer } from "./viewer.ts";

/** The values with which a variable ties a toolkit to X11. */
const X11_ONLY: Readonly<Record<string, string>> = {
  GDK_BACKEND: "x11",
  QT_QPA_PLATFORM: "xcb",
  SDL_VIDEODRIVER: "x11",
  MOZ_ENABLE_WAYLAND: "0",
  WAYLAND_DISPLAY: "",
};

/** The display protocols that a viewer speaks once it is given these variables. */
export function askedProtocols(
  { protocols }: Viewer,
  env: Readonly<Record<string, string>> = {},
): Viewer["protocols"] {
  const asksForX11 = Object.entries(X11_ONLY).some(([name, value]) => env[name] === value);
  const speaksX11 = protocols?.includes("x11") ?? true;
  return asksForX11 && speaksX11 ? ["x11"] : protocols;
}
