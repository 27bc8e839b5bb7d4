// The `connect` rule: an app with `net none` reaches single hosts through the proxy.

import { basename } from "@std/path/posix";
import type { ProfileSandbox } from "../firejail/profile_launch.ts";
import { sandboxParts, shimRuntime } from "../shared/installation/location.ts";
import { ActiveDirectives } from "../shared/profile_reader/active_directives.ts";
import type { Profile } from "../shared/profile_reader/resolve.ts";
import { requireAllowedHosts } from "../shared/proxy/allowed_hosts.ts";
import { formatEndpoint } from "../shared/proxy/endpoint.ts";
import { planProxy, PROXY_FD, type ProxyPlan } from "../shared/proxy/entrances.ts";
import { HostProxy } from "../shared/proxy/proxy.ts";
import type { Rule } from "../shared/rules/rule.ts";
import { describeCause } from "../shared/sandbox_files/way_in.ts";
import { listenCommand } from "../shim/listen.ts";
import type { Log } from "./log.ts";

/** The proxy that the rules ask for, if any. */
export function proxyPlanOf(rules: readonly Rule[]): ProxyPlan | undefined {
  const hosts = rules.flatMap(({ verb, subjects }) => verb === "connect" ? subjects : []);
  return hosts.length > 0 ? planProxy(requireAllowedHosts(hosts)) : undefined;
}

/** Why a `connect` rule would not hold under a profile, or not work; undefined if it would. */
export function whyCannotConnect(profile: Profile): string | undefined {
  const directives = new ActiveDirectives(profile);
  const local = basename(profile.path).replace(/\.profile$/, ".local");

  if (directives.value("net") !== "none") {
    return `its profile leaves it a network, so connect would limit nothing; add "net none" to ${local}`;
  }

  const protocols = directives.sum("protocol");
  if (protocols.length === 0 || protocols.includes("inet")) return undefined;
  const cause = describeCause(directives.last("protocol")!);
  return `${cause}, under which it cannot reach the proxy; add "protocol inet" to ${local}`;
}

/** The app's sandbox with the proxy in it. `ownVariables` are those that its profile sets. */
export function withProxy(
  sandbox: ProfileSandbox,
  plan: ProxyPlan,
  ownVariables: Readonly<Record<string, string>>,
): ProfileSandbox {
  const variableNames = Object.keys({ ...sandbox.inherited, ...ownVariables, ...sandbox.env });
  const shim = { ...shimRuntime(), envProgram: sandboxParts().env };

  return {
    ...sandbox,
    command: [...listenCommand(plan, shim, variableNames), ...sandbox.command],
    env: { ...plan.env, ...sandbox.env },
    descriptors: [PROXY_FD],
  };
}

/** Starts the proxy of the app that has this name. */
export function startProxy(plan: ProxyPlan, name: string, log: Log): HostProxy {
  // Programs turn to their makers' servers unasked, so none of this is worth a notification.
  const note = (line: string) => log(`${name}: connect${line}`, { isQuiet: true });

  return new HostProxy(plan, {
    optionName: "#firedoor connect",
    onConnection: (target) => note(` ${formatEndpoint(target)}: allowed`),
    onRefusal: ({ message }) => note(`: ${message}`),
    onFailure: (message) => note(`: failed: ${message}`),
  });
}
