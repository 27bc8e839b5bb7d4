// Where a search would give a wrong answer, and so does not begin.

import { Failure } from "../../failure.ts";
import { ActiveDirectives } from "../../shared/profile_reader/active_directives.ts";
import { type Entry, placeOf, type Profile } from "../../shared/profile_reader/resolve.ts";
import type { Outcome } from "./trials.ts";

const NO_SESSION_BUS = /^DBus user socket was not found\.$/m;

function refusal(entry: Entry, why: string): Failure {
  return new Failure(`cannot diagnose: ${placeOf(entry)}: "${entry.line.text}" ${why}`);
}

/** For an X server of its own, firejail starts a second firejail, and exits with 0 whatever happens. */
export function requireNoOwnDisplay(profile: Profile): void {
  const server = new ActiveDirectives(profile).all("x11")
    .find(({ line }) => line.value !== "none" && line.value !== "xorg");
  if (server) throw refusal(server, "hides how the program fares; comment it out meanwhile");
}

/** Over ssh, the search would blame the bus filter, and its remedy would open the desktop's bus. */
export function requireSessionBus({ output }: Outcome, profile: Profile): void {
  const filter = new ActiveDirectives(profile).last("dbus-user", "filter");
  if (!filter || !NO_SESSION_BUS.test(output)) return;
  throw refusal(
    filter,
    "keeps firejail from starting, as there is no session bus here; " +
      'run it on your desktop or under dbus-run-session, or put "dbus-user none" in the .local file',
  );
}
