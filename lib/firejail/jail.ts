// The sandbox of a service that root starts. It gets the network namespace that firejail is started in.

import { Failure, quote } from "../failure.ts";
import { ALWAYS_CONFINE, type Host } from "./host.ts";
import { compareVersions } from "./obstacles.ts";
import { fitCommand, flag } from "./plan.ts";
import type { Launch } from "./sandbox.ts";
import { isLiteral } from "./spelling.ts";
import type { Directive } from "./walls.ts";

/** A service under a profile. */
export interface JailSandbox {
  /** Its host name. Firejail lists it as `firedoor-NAME`. */
  name: string;
  command: readonly string[];
  profile: string;
  chroot: string | undefined;
  /** The command's whole environment. */
  env: Readonly<Record<string, string>>;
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

/** Turns it into firejail's command line. */
export function planJailLaunch(sandbox: JailSandbox, host: Host): Launch {
  const { name, profile, chroot, letIn, writable, keepsLogs } = sandbox;
  const odd = [profile, chroot ?? "", ...writable].find((path) => !isLiteral(path));
  if (odd) throw new Failure(`cannot use ${quote(odd)}: firejail refuses a character in that path`);
  if (chroot && host.firejail!.answer().output.includes("chroot support is disabled")) {
    throw new Failure(
      `cannot use the chroot ${quote(chroot)}: this firejail is built without chroot support`,
    );
  }
  const each = (directive: string, values: readonly string[]) =>
    values.map((value): Directive => [directive, value]);
  const when = (condition: unknown, ...directives: Directive[]) => condition ? directives : [];
  const flags = [
    ["quiet"] as const,
    ["deterministic-exit-code"] as const,
    ...when(!sandbox.outlivesCommand, ["deterministic-shutdown"]),
    ...when(chroot, ["chroot", chroot], ["writable-var"]),
    ...when(keepsLogs, ["writable-var-log"]),
    ...each("dns", sandbox.dns),
    ...each("whitelist", letIn),
    ["profile", profile] as const,
    ["name", `firedoor-${name}`] as const,
    ["hostname", name.replaceAll("_", "-")] as const,
    ["hosts-file", sandbox.hostsFile] as const,
    ...when(chroot, ["read-write", "/var"]),
    ...when(keepsLogs && !chroot, ["read-only", "/var/log"]),
    ...each("read-write", writable),
    // As options, they act on the command alone, and not on a firejail that runs as root.
    ...each("env", Object.entries(sandbox.env).map((pair) => pair.join("="))),
  ].map(flag);
  const packed = fitCommand(sandbox.command, flags.length);
  return {
    argv: [host.firejail!.path, ...flags, ...packed.command],
    env: { PATH: sandbox.env.PATH, ...packed.env, ...ALWAYS_CONFINE },
    cwd: "/",
  };
}
