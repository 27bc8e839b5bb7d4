// Proves the walls of firedoor-run under one driver.
//
// 1. Canaries are planted, as for a viewer.
// 2. The probe runs under a policy that grants one file and one folder.
// 3. As a control, it runs with no sandbox. A promise that it does not find broken there is
//    untested, since the probe would not have seen a breach.
// 4. A second run is stopped, to see what it leaves.

import { Failure, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { capture } from "../../linux/process.ts";
import { addVariable, environment } from "../../linux/self.ts";
import { stat } from "../../linux/stat.ts";
import { driverOf, requireHonoured } from "../../run/drivers/choose.ts";
import type { DriverName } from "../../run/drivers/names.ts";
import type { Policy } from "../../run/policy.ts";
import { UsageFailure } from "../../shared/cli/options.ts";
import { CANARY_VARIABLE, plantCanaries } from "../canaries.ts";
import { tryEnding } from "./ending.ts";
import { judge } from "./judge.ts";
import { type Observed, parseObserved, probeCommand } from "./probe_script.ts";
import { type Finding, RUN_PROMISES, type RunPromiseId, untested } from "./promises.ts";
import { runUntilComplete } from "./run_until.ts";
import { harmlessTrials, makeGrants, systemTrials, type Trial } from "./trials.ts";

/** One promise, and how it fared. */
export interface RunVerdict {
  id: RunPromiseId;
  promise: string;
  status: "held" | "broken" | "untested";
  findings: { detail: string }[];
}

/** The result of a driver's check, as `--json` prints it. */
export interface DriverReport {
  ok: boolean;
  driver: DriverName;
  image: string | null;
  /** Why the probe could not be run. */
  problem: string | null;
  promises: RunVerdict[];
}

/** What is to be checked. */
export interface DriverRequest {
  driver: DriverName;
  image?: string;
}

/**
 * The promises that a process with no sandbox always breaks. A host may well keep the others from
 * every process, so `judge` asks for the probe's evidence instead.
 */
const CONTROLLED: readonly RunPromiseId[] = [
  "read-only",
  "home",
  "folders",
  "network",
  "sockets",
  "processes",
  "environment",
  "filter",
];

const TIMES = { timeoutMs: 60_000, killAfterMs: 100 };
const MOST_QUOTED = 300;

async function probeInside(policy: Policy, trials: readonly Trial[]): Promise<Observed> {
  const { stdout, stderr } = await runUntilComplete(policy, probeCommand(trials));
  const observed = parseObserved(stdout);
  if (observed.isComplete) return observed;

  const said = quote(stderr.trim().slice(-MOST_QUOTED));
  throw new Failure(`the probe does not get to its end, saying ${said}`);
}

/** The promises of which the probe sees no breach even with no sandbox. */
function blindSpots(trials: readonly Trial[], { user }: Host): Finding[] {
  const finish = capture({ argv: probeCommand(trials), env: environment(), cwd: "/" });
  const seen = judge(parseObserved(finish().output), trials);

  // An account without a home has nothing there to hide.
  return CONTROLLED
    .filter((id) => id !== "home" || stat(user.home) !== undefined)
    .filter((id) => !seen.some((finding) => finding.id === id && finding.status === "broken"))
    .map((id) => untested(id, "the probe finds nothing to reach, even with no sandbox"));
}

async function probeDriver(request: DriverRequest, host: Host): Promise<Finding[]> {
  using canaries = plantCanaries(host);
  addVariable(CANARY_VARIABLE, "1");
  const grants = makeGrants(canaries);
  const policy = { ...request, read: [grants.file], write: [grants.folder], ...TIMES };

  const harmless = harmlessTrials(canaries, grants, host);
  const trials = [...harmless, ...systemTrials(host)];
  const findings = [
    ...judge(await probeInside(policy, trials), trials),
    ...blindSpots(harmless, host),
  ];
  return [...findings, ...await tryEnding(policy, grants.folder, host.user.uid)];
}

function verdictOf(id: RunPromiseId, all: readonly Finding[]): RunVerdict {
  const own = all.filter((finding) => finding.id === id);
  const worst = own.find(({ status }) => status === "broken") ?? own.at(0);
  const details = new Set(own.map(({ detail }) => detail));
  return {
    id,
    promise: RUN_PROMISES[id],
    status: worst?.status ?? "held",
    findings: [...details].map((detail) => ({ detail })),
  };
}

/** The host as the driver sees it. Throws a `UsageFailure` for a request that it never takes. */
function hostOf(request: DriverRequest): Host {
  try {
    const driver = driverOf(request);
    requireHonoured(request, driver);
    return driver.host;
  } catch (error) {
    // The status of any other failure would read as a broken promise.
    throw error instanceof Failure ? new UsageFailure(error.message) : error;
  }
}

/** Probes the sandbox that `firedoor-run` builds with a driver. */
export async function checkDriver(request: DriverRequest): Promise<DriverReport> {
  const host = hostOf(request);
  const subject = { driver: request.driver, image: request.image ?? null };
  const ids = Object.keys(RUN_PROMISES) as RunPromiseId[];

  try {
    const findings = await probeDriver(request, host);
    const promises = ids.map((id) => verdictOf(id, findings));
    return { ok: findings.length === 0, ...subject, problem: null, promises };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const promises = ids.map((id): RunVerdict => ({ ...verdictOf(id, []), status: "untested" }));
    return { ok: false, ...subject, problem: error.message, promises };
  }
}
