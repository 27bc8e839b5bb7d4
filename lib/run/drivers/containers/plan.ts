// A sandbox as the command line of a container engine.
//
//   keeper (sh) ── podman or docker ┄┄ the container's first process (sh) ── the sandbox's command

import { excerpt, Failure, quote } from "../../../failure.ts";
import type { Host } from "../../../firejail/host.ts";
import { keptPrivileges } from "../../../firejail/others_files.ts";
import { programVariables } from "../../../firejail/plan.ts";
import type { Launch, Sandbox } from "../../../firejail/sandbox.ts";
import { validateSandbox } from "../../../firejail/validate_sandbox.ts";
import { ownGroups } from "../../../linux/identity.ts";
import type { OtherUser } from "../../jobs/other_user.ts";
import { DEFAULT_TMP_SIZE } from "../../jobs/tmp_bound.ts";
import type { Policy } from "../../policy.ts";
import type { Grant } from "../grants.ts";
import { type GroupLimits, groupOptions } from "./cgroup.ts";
import { type Container, type Engine, engineInvocation } from "./engine.ts";
import { firstProcessScript } from "./first_process.ts";
import { planMounts, requireSpellableGrant } from "./mounts.ts";

/** What a container's plan depends on, besides its sandbox. */
export interface ContainerSetting extends Pick<Container, "name" | "program" | "isRootless"> {
  engine: Engine;
  policy: Policy;
  host: Host;
  /** Whom the command runs as, if not as the caller. */
  user: OtherUser | undefined;
  /** The command's program, as the container has to find it. */
  called: string;
  image: string;
  /** The places that the image wants writable. */
  volumes: readonly string[];
}

/** How to start a container. The system call filter is to be its standard input. */
export interface ContainerLaunch extends Launch {
  /** `argv` again, with each option on a line of its own. */
  lines: string[][];
  /** What `env` has besides the caller's variables. */
  carried: Record<string, string>;
  container: Container;
}

/** What a shell can hand on. */
const VARIABLE_NAME = /^[A-Za-z_]\w*$/;

/** The options that both engines get, whatever their settings say. */
const ALWAYS = [
  ["--rm", "--pull=never", "--log-driver=none", "--no-healthcheck", "--init=false"],
  ["--stop-signal=KILL", "--entrypoint=/bin/sh", "--workdir=/"],
  ["--read-only", "--ipc=private", "--cap-drop=ALL", "--security-opt=no-new-privileges"],
  // With SELinux's labels on, the engine would have to relabel each granted file.
  ["--security-opt=label=disable"],
];

/** The engines keep a container's words as JSON, which would change other bytes. */
function requireText(word: string, what: string): void {
  if (!word.isWellFormed()) {
    throw new Failure(`cannot pass ${what} to a container: it is not UTF-8`);
  }
}

/**
 * The command's variables, each as the value of one that means nothing to the engine's program. On
 * the command line all users would see them, and under their own names the engine would obey them.
 */
function carryVariables(sandbox: Sandbox, setting: ContainerSetting): Record<string, string> {
  const { policy: { env: asked = {} }, host, user } = setting;
  const seenBy: Host = user ? { ...host, user, runtimeDir: undefined } : host;
  const variables = programVariables(sandbox, seenBy);

  // The image knows where its programs are.
  if (asked.PATH === undefined) delete variables.PATH;

  const unfit = Object.keys(asked).find((name) => !VARIABLE_NAME.test(name));
  if (unfit) throw new Failure(`cannot set the variable ${quote(unfit)}: that is no name`);

  const entries = Object.entries(variables).filter(([name]) => VARIABLE_NAME.test(name));
  for (const [name, value] of entries) requireText(value, `the variable ${name}`);
  return Object.fromEntries(entries.map((entry, at) => [`FIREDOOR_${at}`, entry.join("=")]));
}

/** Whom the command runs as, and the capabilities that it needs to use its grants. */
function planIdentity(
  sandbox: Sandbox,
  grants: readonly Grant[],
  { user, host }: ContainerSetting,
): Pick<Container, "uid" | "gid" | "groups"> & { capabilities: readonly string[] } {
  if (user) return { uid: user.uid, gid: user.gid, groups: user.groups, capabilities: [] };

  const { groups, capabilities } = keptPrivileges(sandbox, grants, host);
  return { uid: host.user.uid, gid: Deno.gid()!, groups: groups ? ownGroups() : [], capabilities };
}

/**
 * Turns a sandbox into the command line of an engine.
 *
 * @throws {Failure} If the sandbox is not valid, or cannot be had in full.
 */
export function planContainer(sandbox: Sandbox, setting: ContainerSetting): ContainerLaunch {
  validateSandbox(sandbox);
  const { read = [], write = [], descriptors = [], limits, command } = sandbox;
  const { engine, policy, host, name, program, isRootless, called, image, volumes } = setting;
  const grants = [
    ...read.map((path) => requireSpellableGrant(path, "read", host)),
    ...write.map((path) => requireSpellableGrant(path, "write", host)),
  ];
  for (const word of command) requireText(word, excerpt(word));

  const { capabilities, ...identity } = planIdentity(sandbox, grants, setting);
  const container: Container = { name, program, isRootless, descriptors, ...identity };
  const carried = carryVariables(sandbox, setting);
  const carriers = Object.keys(carried);
  const group: GroupLimits = {
    memory: policy.totalMemory,
    pids: engine.countsProcessesByGroup ? limits?.processes : undefined,
  };
  const arrival = engine.arrival(container);
  const script = firstProcessScript(sandbox, { arrival, carriers, group });
  const folders = {
    own: engine.ownFolder(container),
    empty: engine.emptyFolder,
    tmpSize: policy.tmpSize ?? DEFAULT_TMP_SIZE,
    volumes,
  };

  const lines = [
    engine.keeper(container),
    [program, "run", `--name=${name}`],
    ...ALWAYS,
    ...engine.options(container),
    [`--network=${sandbox.network === "host" ? "host" : "none"}`],
    ...groupOptions(group),
    ...capabilities.map((capability) => [`--cap-add=${capability.toUpperCase()}`]),
    ...planMounts(sandbox, grants, { folders, host }).map((option) => [option]),
    carriers.map((carrier) => `--env=${carrier}`),
    [image, "-c", script, name, called],
    [...command],
  ];
  const { env } = engineInvocation([]);
  return { argv: lines.flat(), env: { ...env, ...carried }, cwd: "/", lines, carried, container };
}
