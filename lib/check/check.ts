import { Failure } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { findObstacles, type Obstacle } from "../firejail/obstacles.ts";
import { firejailVersion } from "../firejail/version.ts";
import { environment } from "../linux/self.ts";
import { findViewer, requireViewer, type Viewer } from "../open/viewer.ts";
import { profileNames } from "../open/viewer_profile.ts";
import { type Display, findDisplay, type Protocol } from "../shared/display/display.ts";
import { narrowWayland } from "../shared/display/narrow_wayland.ts";
import { profilesDir } from "../shared/installation/location.ts";
import { type Outcome, probeAll } from "./probe_all.ts";
import { type PromiseId, PROMISES } from "./promises.ts";
import type { Report, Verdict } from "./report.ts";
import { describePowers, offeredAt } from "./wayland.ts";

/** The display as a viewer gets it. */
interface ViewerDisplay {
  display: Display;
  /** What its compositor lets a sandbox do even so. */
  holes: string[];
  /** What keeps it from being narrowed. */
  obstacle?: Obstacle;
}

/** Every installed viewer that has a profile of its own, and any other program. */
function allViewers(host: Host, protocol: Protocol | undefined): Viewer[] {
  const known = profileNames(profilesDir())
    .flatMap((name) => findViewer([name], host, protocol) ?? [])
    .filter(({ isGeneric }) => !isGeneric);
  return [...known, { ...requireViewer("true", host, protocol), name: "generic" }];
}

function narrowDisplay(session: Display, host: Host, cleanup: DisposableStack): ViewerDisplay {
  if (session.protocol !== "wayland") return { display: session, holes: [] };

  try {
    const display = narrowWayland(session, "check", host, cleanup);
    return { display, holes: describePowers(offeredAt(display.env.WAYLAND_DISPLAY)) };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const fix = "look in the compositor's log, or open files with --x11 xephyr";
    const obstacle = { id: "wayland-fails", problem: error.message, fix };
    return { display: session, holes: [], obstacle };
  }
}

/** What breaks one promise. What a viewer shows with each sample is listed once. */
function findingsOf(id: PromiseId, { breaches }: Outcome): Verdict["findings"] {
  const findings: Verdict["findings"] = [];
  for (const { viewer, detail } of breaches.filter((breach) => breach.id === id)) {
    const isListed = findings.some((old) => old.viewer === viewer && old.detail === detail);
    if (!isListed) findings.push({ viewer, detail });
  }
  return findings;
}

function statusOf(findings: Verdict["findings"], holes: readonly string[]): Verdict["status"] {
  if (findings.length === 0) return "held";
  return findings.every(({ detail }) => holes.includes(detail)) ? "open" : "broken";
}

/** A verdict for each promise that is made on this kind of display. */
function verdictsOf(outcome: Outcome, { display, holes }: ViewerDisplay): Verdict[] {
  const ids = Object.keys(PROMISES) as PromiseId[];
  const made = ids.filter((id) => id !== "wayland" || display.protocol === "wayland");

  return made.map((id) => {
    const findings = findingsOf(id, outcome);
    const status = outcome.probed.length > 0 ? statusOf(findings, holes) : "untested";
    return { id, promise: PROMISES[id], status, findings };
  });
}

function describeFirejail({ firejail }: Host): Report["firejail"] {
  if (!firejail) return null;
  return { path: firejail.path, version: firejailVersion(firejail) ?? null };
}

/** Probes the sandbox that `firedoor-open` builds for `program`, or for each installed viewer. */
export function check(program: string | undefined, host: Host): Report {
  const obstacles = findObstacles(host);

  using cleanup = new DisposableStack();
  const narrowed = narrowDisplay(findDisplay(undefined, host, environment()), host, cleanup);
  const { display } = narrowed;
  if (narrowed.obstacle) obstacles.push(narrowed.obstacle);

  const viewers = program === undefined
    ? allViewers(host, display.protocol)
    : [requireViewer(program, host, undefined)];
  const outcome: Outcome = obstacles.length === 0
    ? probeAll(viewers, display, host)
    : { probed: [], breaches: [], obstacles: [] };
  obstacles.push(...outcome.obstacles);

  const promises = verdictsOf(outcome, narrowed);
  const allHold = promises.every(({ status }) => status === "held" || status === "open");
  return {
    ok: obstacles.length === 0 && allHold,
    firejail: describeFirejail(host),
    viewers: outcome.probed,
    display: display.protocol ?? null,
    obstacles,
    promises,
  };
}
