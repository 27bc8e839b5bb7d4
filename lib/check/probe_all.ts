import { Failure } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { Obstacle } from "../firejail/obstacles.ts";
import type { Viewer } from "../open/viewer.ts";
import { progress } from "../shared/cli/output.ts";
import type { Display } from "../shared/display/display.ts";
import type { Breach } from "./breaches.ts";
import { plantCanaries } from "./canaries.ts";
import { startProbe, type Surroundings } from "./probe_viewer.ts";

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

/** The result of `work`, or the `Failure` that it throws. */
function orFailure<T>(work: () => T): T | Failure {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return error;
  }
}

/**
 * Where the file lies changes the walls alike for all shipped profiles. So one sample does for most
 * of many viewers, and the generic profile stands for them with the others.
 */
function samplesFor(viewer: Viewer, samples: readonly string[], isAlone: boolean): string[] {
  const needsAll = isAlone || viewer.isGeneric || viewer.isCustomised || viewer.traits.privateTmp;
  return samples.slice(0, needsAll ? samples.length : 1);
}

/** Starts a viewer's probes. The returned function waits for them, and adds to an outcome. */
function startViewer(
  viewer: Viewer,
  samples: readonly string[],
  surroundings: Surroundings,
): (outcome: Outcome) => void {
  const started = samples.map((sample) =>
    orFailure(() => startProbe(viewer, sample, surroundings))
  );

  return (outcome) => {
    const results = started.map((wait) => wait instanceof Failure ? wait : orFailure(wait));
    const failure = results.find((result) => result instanceof Failure);
    if (failure) {
      const fix = "mend the profile or .local file at fault";
      outcome.obstacles.push({ id: "sandbox-fails", problem: failure.message, fix });
      return;
    }

    const breaches = results.flatMap((result) => result instanceof Failure ? [] : result);
    outcome.breaches.push(...breaches.map((breach) => ({ ...breach, viewer: viewer.name })));
    outcome.probed.push(viewer.name);
  };
}

/** Plants canaries, and probes the sandbox of each viewer. */
export function probeAll(viewers: readonly Viewer[], display: Display, host: Host): Outcome {
  using canaries = plantCanaries(host);
  using line = progress();
  const outcome: Outcome = { probed: [], breaches: [], obstacles: [] };
  const running: ((outcome: Outcome) => void)[] = [];

  for (const viewer of viewers) {
    line.show(`checking ${viewer.name}`);
    const samples = samplesFor(viewer, canaries.samples, viewers.length === 1);
    running.push(startViewer(viewer, samples, { host, display, canaries }));
    if (running.length === AT_ONCE) running.shift()!(outcome);
  }
  for (const finish of running) finish(outcome);
  return outcome;
}
