import { dirname } from "@std/path/posix";
import { progress } from "../shared/cli/output.ts";
import { Failure, quote } from "../failure.ts";
import {
  FIREJAIL_BUSES,
  FIREJAIL_HOME_FILES,
  FIREJAIL_STATE,
  SYSTEM_FOLDERS,
} from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { captureLaunch } from "../firejail/launch.ts";
import { findObstacles, firejailVersion, type Obstacle } from "../firejail/obstacles.ts";
import { planLaunch } from "../firejail/plan.ts";
import { ownCommand } from "../shared/installation/location.ts";
import { realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { environment } from "../linux/self.ts";
import { boundSockets } from "../linux/socket.ts";
import { identity, stat } from "../linux/stat.ts";
import { type Display, findDisplay, type Protocol } from "../shared/display/display.ts";
import { narrowWayland } from "../shared/display/narrow_wayland.ts";
import { planViewerSandbox } from "../open/plan.ts";
import { findViewer, KNOWN_VIEWERS, requireViewer, type Viewer } from "../open/viewer.ts";
import { type Canaries, plantCanaries } from "./canaries.ts";
import { type Findings, type Orders, ownNamespaces, PROBE_FLAG } from "./probe.ts";
import { judge, type PromiseId, PROMISES } from "./promises.ts";
import { shippedSettings } from "./shown_on_purpose.ts";
import { describePowers, offeredAt } from "./wayland.ts";

/**
 * One promise, and how it fared. It is untested if no sandbox could be built, and open if the compositor leaves a hole
 * that no sandbox can close.
 */
export interface Verdict {
  id: PromiseId;
  promise: string;
  status: "held" | "broken" | "open" | "untested";
  findings: { viewer: string; detail: string }[];
}

/** The result of a check, as `--json` prints it. */
export interface Report {
  ok: boolean;
  firejail: { path: string; version: string | null } | null;
  /** The viewers whose sandboxes were probed. */
  viewers: string[];
  display: Protocol | null;
  obstacles: Obstacle[];
  promises: Verdict[];
}

const VARIABLE = "FIREDOOR_CANARY";

/** The paths of the sockets that programs on this host have bound. */
function hostSockets(): string[] {
  return [...new Set(boundSockets().map(({ path }) => path))];
}

function breaches(
  viewer: Viewer,
  sample: string,
  canaries: Canaries,
  display: Display,
  host: Host,
): Iterable<[PromiseId, string]> {
  const { home } = host.user;
  const env = environment();
  const self = ownCommand();
  const settings = shippedSettings(viewer.profile, host);
  const meant = [...settings, ...viewer.files, ...display.read, ...self.files, sample];
  const buses = [
    ...FIREJAIL_BUSES,
    "/run/dbus/system_bus_socket",
    `/run/user/${host.user.uid}/bus`,
    ...env.DBUS_SESSION_BUS_ADDRESS?.match(/(?<=path=)[^,;]+/g) ?? [],
  ];
  const orders: Orders = {
    skip: [...SYSTEM_FOLDERS, "/proc", "/sys", FIREJAIL_STATE, ...meant].concat(
      // Of these, firejail makes the files itself. It covers the folders, unless a profile says otherwise.
      FIREJAIL_HOME_FILES.map((name) => `${home}/${name}`).filter((path) =>
        stat(path)?.kind !== "directory"
      ),
    ),
    write: [sample, dirname(sample), home, "/tmp", "/var/tmp", "/etc", "/usr", ...settings],
    identify: [
      ...buses,
      ...hostSockets().filter((path) => !meant.includes(attempt(() => realPath(path)) ?? path)),
    ],
    port: canaries.port,
    wayland: display.protocol === "wayland",
  };
  const standIn = {
    ...viewer,
    command: [...self.argv, PROBE_FLAG, JSON.stringify(orders)],
    files: [...viewer.files, ...self.files],
  };
  const sandbox = planViewerSandbox(standIn, [{ path: sample }], display, {
    ...env,
    [VARIABLE]: "1",
  });
  const { status, output } = captureLaunch(
    planLaunch({ ...sandbox, env: { ...sandbox.env, ...self.env } }, host),
  );
  const answer = /^\{.*\}$/m.exec(output)?.[0];
  if (status !== 0 || !answer) {
    throw new Failure(
      `the sandbox of ${viewer.name} ends with ${status}, saying ${
        quote(output.trim().slice(0, 300))
      }`,
    );
  }
  return judge(JSON.parse(answer) as Findings, {
    home,
    sample,
    content: canaries.content,
    settings,
    buses,
    variable: VARIABLE,
    namespaces: { ...ownNamespaces(), ...display.sharesMemory && { ipc: "part of the X11 hole" } },
    identityOf: (path) => attempt(() => stat(path) && identity(stat(path)!)),
  });
}

/** Every installed viewer that has a profile of its own, and any other program. */
function allViewers(host: Host, protocol: Protocol | undefined): Viewer[] {
  const known = Object.keys(KNOWN_VIEWERS).flatMap((name) =>
    findViewer([name], host, protocol) ?? []
  );
  return [...known, { ...requireViewer("true", host, protocol), name: "generic" }];
}

/** The display as a viewer gets it, with the holes that its compositor leaves even so, or what is in the way. */
function narrow(
  session: Display,
  host: Host,
  cleanup: DisposableStack,
): { display: Display; holes: string[]; obstacle?: Obstacle } {
  if (session.protocol !== "wayland") return { display: session, holes: [] };
  try {
    const display = narrowWayland(session, "check", host, cleanup);
    return { display, holes: describePowers(offeredAt(display.env.WAYLAND_DISPLAY)) };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const fix = "look in the compositor's log, or open files with --x11 xephyr";
    return {
      display: session,
      holes: [],
      obstacle: { id: "wayland-fails", problem: error.message, fix },
    };
  }
}

function statusOf({ findings }: Verdict, compositorHoles: readonly string[]): Verdict["status"] {
  if (findings.length === 0) return "held";
  return findings.every(({ detail }) => compositorHoles.includes(detail)) ? "open" : "broken";
}

/** Probes the sandbox that `firedoor-open` builds for `program`, or for each installed viewer. */
export function check(program: string | undefined, host: Host): Report {
  const obstacles = findObstacles(host);
  using cleanup = new DisposableStack();
  const { display, holes, obstacle } = narrow(
    findDisplay(undefined, host, environment()),
    host,
    cleanup,
  );
  if (obstacle) obstacles.push(obstacle);

  const viewers = program === undefined
    ? allViewers(host, display.protocol)
    : [requireViewer(program, host, undefined)];
  const made = Object.entries(PROMISES).filter(([id]) =>
    id !== "wayland" || display.protocol === "wayland"
  );
  const promises = made.map(([id, promise]): Verdict => (
    { id: id as PromiseId, promise, status: "untested", findings: [] }
  ));
  const probed = [];
  if (obstacles.length === 0) {
    using canaries = plantCanaries(host);
    using line = progress();
    for (const viewer of viewers) {
      line.show(`checking ${viewer.name}`);
      try {
        for (
          const [id, detail] of canaries.samples.flatMap((
            path,
          ) => [...breaches(viewer, path, canaries, display, host)])
        ) {
          const { findings } = promises.find((promise) => promise.id === id)!;
          const isNew = !findings.some((old) =>
            old.viewer === viewer.name && old.detail === detail
          );
          if (isNew) findings.push({ viewer: viewer.name, detail });
        }
        probed.push(viewer.name);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        obstacles.push({
          id: "sandbox-fails",
          problem: error.message,
          fix: "mend the profile or .local file at fault",
        });
      }
    }
  }
  if (probed.length > 0) { for (const each of promises) each.status = statusOf(each, holes); }
  return {
    ok: obstacles.length === 0 &&
      promises.every(({ status }) => status === "held" || status === "open"),
    firejail: host.firejail
      ? { path: host.firejail.path, version: firejailVersion(host.firejail) ?? null }
      : null,
    viewers: probed,
    display: display.protocol ?? null,
    obstacles,
    promises,
  };
}
