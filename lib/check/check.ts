import { requireRules } from "../broker/match_rule.ts";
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
import { UsageFailure } from "../shared/cli/options.ts";
import { formatRule, type Rule } from "../shared/rules/rule.ts";
import { type Outcome, probeAll } from "./probe_all.ts";
import { type PromiseId, promisesWith } from "./promises.ts";
import type { Report, Verdict } from "./report.ts";
import { describePowers, offeredAt } from "./wayland.ts";

/** What is to be checked. */
export interface CheckRequest {
  /** Default: each installed viewer. */
  program?: string;
  /** The rules of `--allow`, as they were typed. */
  allowed: readonly string[];
}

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

function statusOf(id: PromiseId, outcome: Outcome, holes: readonly string[]): Verdict["status"] {
  if (outcome.probed.length === 0) return "untested";

  const breaches = outcome.breaches.filter((breach) => breach.id === id);
  if (breaches.length === 0) return "held";
  if (breaches.every(({ isUntested }) => isUntested)) return "untested";
  return breaches.every(({ detail }) => holes.includes(detail)) ? "open" : "broken";
}

/** A verdict for each promise that is made on this kind of display, and with these rules. */
function verdictsOf(
  outcome: Outcome,
  { display, holes }: ViewerDisplay,
  rules: readonly Rule[],
): Verdict[] {
  const made = promisesWith(rules).filter(([id]) =>
    id !== "wayland" || display.protocol === "wayland"
  );

  return made.map(([id, promise]) => {
    const status = statusOf(id, outcome, holes);
    return { id, promise, status, findings: findingsOf(id, outcome) };
  });
}

function describeFirejail({ firejail }: Host): Report["firejail"] {
  if (!firejail) return null;
  return { path: firejail.path, version: firejailVersion(firejail) ?? null };
}

function parseAllowed(allowed: readonly string[]): Rule[] {
  try {
    return requireRules(allowed);
  } catch (error) {
    // The status of any other failure would read as a broken promise.
    throw error instanceof Failure ? new UsageFailure(error.message) : error;
  }
}

/** Probes the sandbox that `firedoor-open` builds for `program`, or for each installed viewer. */
export async function check({ program, allowed }: CheckRequest, host: Host): Promise<Report> {
  const rules = parseAllowed(allowed);
  const obstacles = findObstacles(host);

  using cleanup = new DisposableStack();
  const narrowed = narrowDisplay(findDisplay(undefined, host, environment()), host, cleanup);
  const { display } = narrowed;
  if (narrowed.obstacle) obstacles.push(narrowed.obstacle);

  const viewers = program === undefined
    ? allViewers(host, display.protocol)
    : [requireViewer(program, host, undefined)];
  const outcome: Outcome = obstacles.length === 0
    ? await probeAll(viewers, { host, display, rules })
    : { probed: [], breaches: [], obstacles: [] };
  obstacles.push(...outcome.obstacles);

  const promises = verdictsOf(outcome, narrowed, rules);
  const allHold = promises.every(({ status }) => status === "held" || status === "open");
  return {
    ok: obstacles.length === 0 && allHold,
    firejail: describeFirejail(host),
    viewers: outcome.probed,
    display: display.protocol ?? null,
    rules: rules.map(formatRule),
    obstacles,
    promises,
  };
}
