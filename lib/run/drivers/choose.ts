// The drivers by name. A run gets the one that it asks for, or none.

import { Failure, quote } from "../../failure.ts";
import type { Policy } from "../policy.ts";
import { bubblewrapDriver } from "./bubblewrap/driver.ts";
import { DOCKER } from "./containers/docker.ts";
import { containerDriver } from "./containers/driver.ts";
import { PODMAN } from "./containers/podman.ts";
import type { Driver, DriverMaker } from "./driver.ts";
import { firejailDriver } from "./firejail.ts";
import { DRIVER_NAMES, type DriverName } from "./names.ts";

const MAKERS: Record<DriverName, DriverMaker> = {
  firejail: firejailDriver,
  bubblewrap: bubblewrapDriver,
  podman: (policy) => containerDriver(PODMAN, policy),
  docker: (policy) => containerDriver(DOCKER, policy),
};

/** The driver that a policy names. */
export function driverOf(policy: Policy): Driver {
  const { driver: name = "firejail" } = policy;
  if (DRIVER_NAMES.includes(name)) return MAKERS[name](policy);

  const known = DRIVER_NAMES.join(", ");
  throw new Failure(`cannot use the driver ${quote(String(name))}: it must be one of ${known}`);
}

/** Refuses a policy that its driver cannot honour on any host. */
export function requireHonoured({ image }: Policy, { name, container }: Driver): void {
  container?.requireHonoured();
  if (!container && image !== undefined) {
    throw new Failure(`cannot use an image under ${name}: only podman and docker take one`);
  }
}

function wouldWork(driver: DriverName): boolean {
  try {
    return driverOf({ driver }).findObstacle() === undefined;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return false;
  }
}

/**
 * The error to throw for one that came of planning or building a sandbox. If the driver cannot work
 * here at all, it says why, and which others would.
 */
export function blameDriver(error: unknown, driver: Driver): unknown {
  const obstacle = error instanceof Failure ? driver.findObstacle() : undefined;
  if (obstacle === undefined) return error;

  const others = DRIVER_NAMES.filter((name) => name !== driver.name && wouldWork(name));
  const advice = others.length > 0
    ? `--driver ${others.join(" or ")} would work here`
    : "no other driver would work here";
  return new Failure(`cannot build the sandbox: ${obstacle} (${advice})`);
}
