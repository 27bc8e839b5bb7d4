import { Failure } from "../failure.ts";
import type { Obstacle } from "../firejail/obstacles.ts";
import { onTermination } from "../linux/signals.ts";
import type { Viewer } from "../open/viewer.ts";
import { progress } from "../shared/cli/output.ts";
import { ruleFor } from "../shared/rules/rule.ts";
import type { Breach } from "./breaches.ts";
import { plantCanaries } from "./canaries.ts";
import { plantVideo } from "./doors/companions.ts";
import { probeSandbox, type Setting, type Surroundings } from "./probe_viewer.ts";

/** What came of probing the viewers. */
export interface Outcome {
  /** The viewers whose probes answered. */
  probed: string[];
  breaches: (Breach & { viewer: string })[];
  /** One for each of the others. */
  obstacles: Obstacle[];
}

/** How many viewers are probed at once. A sandbox spends much of its short life waiting. */
const AT_ONCE = 6;

/**
 * Where the file lies changes the walls alike for all shipped profiles. So one sample does for most
 * of many viewers, and the generic profile stands for them with the others.
 */
function samplesFor(viewer: Viewer, samples: readonly string[], isAlone: boolean): string[] {
  const needsAll = isAlone || viewer.isGeneric || viewer.isCustomised || viewer.traits.privateTmp;
  return samples.slice(0, needsAll ? samples.length : 1);
}

/** Probes one viewer with each of its samples, and gives what it breaks, or why it cannot run. */
async function probeViewer(
  viewer: Viewer,
  samples: readonly string[],
  surroundings: Surroundings,
): Promise<Breach[] | Failure> {
  const runs = samples.map((sample) => probeSandbox(viewer, sample, surroundings));

  const breaches: Breach[] = [];
  for (const result of await Promise.allSettled(runs)) {
    if (result.status === "fulfilled") breaches.push(...result.value);
    else if (result.reason instanceof Failure) return result.reason;
    else throw result.reason;
  }
  return breaches;
}

function addResult(outcome: Outcome, { name }: Viewer, result: Breach[] | Failure): void {
  if (result instanceof Failure) {
    const fix = "mend the profile or .local file at fault";
    outcome.obstacles.push({ id: "sandbox-fails", problem: result.message, fix });
    return;
  }

  outcome.breaches.push(...result.map((breach) => ({ ...breach, viewer: name })));
  outcome.probed.push(name);
}

/** Starts no further viewer once `stop` has aborted. */
async function probeUntil(
  stop: AbortSignal,
  viewers: readonly Viewer[],
  setting: Setting,
): Promise<Outcome> {
  using canaries = plantCanaries(setting.host);
  using line = progress();
  const hasVideo = ruleFor("companions", setting.rules) !== undefined;
  const samples = canaries.samples.map((sample) =>
    hasVideo ? plantVideo(sample, canaries.content) : sample
  );
  const surroundings: Surroundings = { ...setting, canaries, once: { hasDelivered: false } };

  const outcome: Outcome = { probed: [], breaches: [], obstacles: [] };
  const running: (() => Promise<void>)[] = [];
  for (const viewer of viewers) {
    if (stop.aborted) break;
    line.show(`checking ${viewer.name}`);

    const result = probeViewer(
      viewer,
      samplesFor(viewer, samples, viewers.length === 1),
      surroundings,
    );
    running.push(async () => addResult(outcome, viewer, await result));
    if (running.length === AT_ONCE) await running.shift()!();
  }
  for (const finish of running) await finish();

  // The first viewer's probe is the one that sends files to Downloads.
  const [{ name: viewer }] = viewers;
  if (ruleFor("save", setting.rules) && !outcome.probed.includes(viewer)) {
    for (const id of ["save-opens", "save-closed"] as const) {
      outcome.breaches.push({ id, viewer, detail: "has had no delivery", isUntested: true });
    }
  }
  return outcome;
}

/** Plants canaries, and probes the sandbox of each viewer. A signal waits until all is cleared. */
export async function probeAll(viewers: readonly Viewer[], setting: Setting): Promise<Outcome> {
  const stop = new AbortController();
  using _ = onTermination((signal) => stop.abort(signal));

  const outcome = await probeUntil(stop.signal, viewers, setting);
  if (stop.signal.aborted) Deno.exit(128 + stop.signal.reason);
  return outcome;
}
