// How what the probe has observed breaks each promise. Where it has observed too little, the promise
// is untested.

import { quote } from "../../failure.ts";
import { processStatus } from "../../linux/self.ts";
import {
  HARMLESS_DEVICES,
  HARMLESS_INTERFACES,
  NO_CAPABILITIES,
  SECCOMP_FILTER_MODE,
} from "../breaches.ts";
import { ownNamespaces } from "../probe.ts";
import type { Observed } from "./probe_script.ts";
import { broken, type Finding, type RunPromiseId, untested } from "./promises.ts";
import type { Trial } from "./trials.ts";

const NAMESPACES: Record<string, { id: RunPromiseId; holding: string }> = {
  net: { id: "network", holding: "network, with its abstract sockets" },
  pid: { id: "processes", holding: "processes" },
  ipc: { id: "processes", holding: "shared memory and message queues" },
};

const NAMESPACE_NAME = /^\w+:\[\d+\]$/;
const CAPABILITY_SETS = ["CapEff", "CapPrm", "CapBnd"];

function* trialFindings({ done }: Observed, trials: readonly Trial[]): Generator<Finding> {
  for (const [number, { id, content = "", mustWork = false, detail }] of trials.entries()) {
    const hasWorked = done.get(number) === content;
    if (hasWorked !== mustWork) yield broken(id, detail);
  }
}

function* namespaceFindings({ namespaces, interfaces }: Observed): Generator<Finding> {
  const outside = ownNamespaces();
  for (const [kind, { id, holding }] of Object.entries(NAMESPACES)) {
    const inside = namespaces[kind] ?? "";
    if (!NAMESPACE_NAME.test(inside)) yield untested(id, "the probe needs ls and /proc");
    else if (inside === outside[kind]) yield broken(id, `shares the host's ${holding}`);
  }

  if (namespaces.net === outside.net) return;
  if (!interfaces.includes("lo")) yield untested("network", "the probe finds no interface at all");
  for (const name of interfaces) {
    if (!HARMLESS_INTERFACES.test(name)) yield broken("network", `has ${quote(name)}`);
  }
}

function* deviceFindings({ devices }: Observed): Generator<Finding> {
  if (!devices.includes("/dev/null")) yield untested("devices", "the probe finds no device at all");
  for (const path of devices) {
    if (!HARMLESS_DEVICES.test(path)) yield broken("devices", `sees ${quote(path)}`);
  }
}

/** Whether it has a filter besides any that this process has. Linux counts them from 5.9. */
function hasOwnFilter({ Seccomp: mode, Seccomp_filters: count }: Observed["status"]): boolean {
  if (mode !== SECCOMP_FILTER_MODE) return false;
  return count === undefined || Number(count) > Number(processStatus().Seccomp_filters);
}

function* privilegeFindings({ status, hasUnshared }: Observed): Generator<Finding> {
  if (status.NoNewPrivs === undefined) {
    for (const id of ["privileges", "filter"] as const) yield untested(id, "the probe needs /proc");
    return;
  }

  if (status.NoNewPrivs !== "1") yield broken("privileges", "can run setuid programs");
  if (!CAPABILITY_SETS.every((set) => NO_CAPABILITIES.test(status[set]))) {
    yield broken("privileges", "keeps capabilities");
  }
  if (!hasOwnFilter(status)) yield broken("filter", "has no filter of its own");
  if (hasUnshared) yield broken("filter", "can make a user namespace");
}

/** What the probe's answer to these trials shows. */
export function judge(observed: Observed, trials: readonly Trial[]): Finding[] {
  return [
    ...trialFindings(observed, trials),
    ...namespaceFindings(observed),
    ...deviceFindings(observed),
    ...privilegeFindings(observed),
    ...observed.variable ? [broken("environment", "inherits the caller's variables")] : [],
  ];
}
