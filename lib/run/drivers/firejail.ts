// The firejail driver. Its command line is that of every other command: see lib/firejail/.

import { describeLaunch } from "../../firejail/describe.ts";
import { grantFinder } from "../../firejail/grants.ts";
import { inspectHost } from "../../firejail/host.ts";
import { spawnLaunch } from "../../firejail/launch.ts";
import { findObstacles } from "../../firejail/obstacles.ts";
import { planLaunch } from "../../firejail/plan.ts";
import { resolveGrants } from "../../firejail/resolve_grants.ts";
import { lacksOrphan, sandboxedProgram } from "../../firejail/running.ts";
import type { Launch } from "../../firejail/sandbox.ts";
import { killSandbox, shutDown } from "../../firejail/shut_down.ts";
import type { Driver, Enclosure, Wiring } from "./driver.ts";

function start(launch: Launch, { passed, messages, locks, watchdog }: Wiring): Enclosure {
  const { pid, status } = spawnLaunch(
    { ...launch, detached: true },
    { stdin: "null", stdout: messages, stderr: messages, passed },
    locks,
  );
  watchdog.guard(pid);

  return {
    exited: status,
    noteStarted: () => watchdog.noteStarted(pid),
    kill: () => killSandbox(pid),
    shutDown: (graceMs, hasEnded) => shutDown(pid, graceMs, hasEnded),
    program: () => sandboxedProgram(pid),
    hasLost: (innerPid) => lacksOrphan(pid, innerPid),
  };
}

/** Firejail on this host. */
export function firejailDriver(): Driver {
  const host = inspectHost();
  return {
    name: "firejail",
    host,
    findObstacle() {
      const [obstacle] = findObstacles(host);
      return obstacle && `${obstacle.problem}; ${obstacle.fix}`;
    },
    requireGrantable(path, access, seenBy) {
      resolveGrants({ command: [], [access]: [path], othersFiles: true }, seenBy);
    },
    showableLinks(links, seenBy) {
      const findGrant = grantFinder(seenBy, { othersFiles: true });
      return links.filter((link) => !("refusal" in findGrant(link)));
    },
    plan: (sandbox) => planLaunch(sandbox, host),
    describe: describeLaunch,
    start,
  };
}
