// The sandbox of a service that root starts. It gets the network namespace that firejail is started
// in.

import { Failure, quote } from "../failure.ts";
import { fitCommand } from "./capacity.ts";
import { type Directive, each, flag, setVariables } from "./directive.ts";
import { ALWAYS_CONFINE, type Host } from "./host.ts";
import type { Launch } from "./sandbox.ts";
import { requireLiteral } from "./spelling.ts";
import { compareVersions } from "./version.ts";

/** A service under a profile. */
export interface JailSandbox {
  /** Its host name. Firejail lists it as `firedoor-NAME`. */
  name: string;
  command: readonly string[];
  profile: string;
  chroot: string | undefined;
  /** The command's whole environment. */
  env: Readonly<Record<string, string>>;
  cwd: string | undefined;
  hostsFile: string;
  dns: readonly string[];
  /** Paths to let into folders that the profile empties. */
  letIn: readonly string[];
  writable: readonly string[];
  /** Whether it sees the real /var/log, and not a throwaway one. */
  keepsLogs: boolean;
  /** Whether the sandbox stays until its last process has ended. */
  outlivesCommand: boolean;
}

/** Whether that firejail sets a name server by putting a throwaway folder in the place of /etc. */
export function dnsReplacesEtc(version: string): boolean {
  return compareVersions(version, "0.9.74") < 0;
}

function requireChrootSupport(chroot: string, host: Host): void {
  if (host.firejail!.answer().output.includes("chroot support is disabled")) {
    throw new Failure(
      `cannot use the chroot ${quote(chroot)}: this firejail is built without chroot support`,
    );
  }
}

function beforeProfile(
  { outlivesCommand, chroot, keepsLogs, dns, letIn }: JailSandbox,
): Directive[] {
  const directives: Directive[] = [["quiet"], ["deterministic-exit-code"]];
  if (!outlivesCommand) directives.push(["deterministic-shutdown"]);
  if (chroot) directives.push(["chroot", chroot], ["writable-var"]);
  if (keepsLogs) directives.push(["writable-var-log"]);
  return [...directives, ...each("dns", dns), ...each("whitelist", letIn)];
}

function afterProfile(sandbox: JailSandbox): Directive[] {
  const directives: Directive[] = [
    ["name", `firedoor-${sandbox.name}`],
    ["hostname", sandbox.name.replaceAll("_", "-")],
    ["hosts-file", sandbox.hostsFile],
  ];

  if (sandbox.chroot) directives.push(["read-write", "/var"]);
  else if (sandbox.keepsLogs) directives.push(["read-only", "/var/log"]);
  directives.push(...each("read-write", sandbox.writable));
  if (sandbox.cwd) directives.push(["private-cwd", sandbox.cwd]);

  // As options, they act on the command alone, and not on a firejail that runs as root.
  return [...directives, ...setVariables(sandbox.env)];
}

/** Turns a service's sandbox into firejail's command line. */
export function planJailLaunch(sandbox: JailSandbox, host: Host): Launch {
  const { profile, chroot, cwd, writable } = sandbox;
  requireLiteral([profile, chroot, cwd, ...writable].filter((path) => path !== undefined));
  if (chroot) requireChrootSupport(chroot, host);

  const directives: Directive[] = [
    ...beforeProfile(sandbox),
    ["profile", profile],
    ...afterProfile(sandbox),
  ];
  const fitted = fitCommand(sandbox.command, directives.length);
  return {
    argv: [host.firejail!.path, ...directives.map(flag), ...fitted.command],
    env: { PATH: sandbox.env.PATH, ...fitted.env, ...ALWAYS_CONFINE },
    cwd: "/",
  };
}
