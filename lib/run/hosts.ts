// A policy's `allowHosts`: what the sandbox needs for the proxy, and what the run keeps of it.

import { Failure } from "../failure.ts";
import type { Sandbox } from "../firejail/sandbox.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import { stat } from "../linux/stat.ts";
import { BACKLOG } from "../linux/tcp.ts";
import { requireAllowedHosts } from "../shared/proxy/allowed_hosts.ts";
import { planProxy, PROXY_FD, type ProxyPlan, socketAddressOf } from "../shared/proxy/entrances.ts";
import type { HostRefusal } from "../shared/proxy/gate.ts";
import { HostProxy } from "../shared/proxy/proxy.ts";
import type { RunOptions } from "./options.ts";
import { PERL, sendHandle } from "./perl.ts";
import type { Policy } from "./policy.ts";

/** How many different refusals and failures a run reports. A command can cause any number. */
const MAX_REPORTS = 100;

/** Listens on each `struct sockaddr` that is given in hex, and sends the socket down the line. */
const LISTEN = [
  "for (@ARGV) {",
  '  my $address = pack "H*", $_;',
  "  my $socket;",
  // SOCK_STREAM | SOCK_NONBLOCK
  '  socket($socket, unpack("S", $address), 2049, 0) && bind($socket, $address)',
  `    && listen($socket, ${BACKLOG}) or die "cannot listen for the proxy: $!\\n";`,
  sendHandle("$socket", PROXY_FD, "cannot reach the proxy"),
  "}",
].map((line) => line.trim()).join(" ");

/** Perl gets none of the command's variables, and the command does not get the line. */
const LISTEN_THEN_RUN = [
  `/usr/bin/env -i ${PERL} -e "$1" $2 || exit`,
  "shift 2",
  `exec "$@" ${PROXY_FD}>&-`,
].join("; ");

/** The proxy that a policy asks for, if any. */
function proxyPlanOf({ allowHosts, net }: Policy): ProxyPlan | undefined {
  if (allowHosts === undefined) return undefined;

  if (!Array.isArray(allowHosts)) throw new Failure("cannot use the policy: allowHosts is no list");
  if (net) throw new Failure("cannot allow both single hosts and the whole network: choose one");
  const allowed = requireAllowedHosts(allowHosts);
  if (!stat(PERL)) throw new Failure(`cannot set up the proxy: ${PERL} is missing; install perl`);
  return planProxy(allowed);
}

/** The sandbox with the policy's proxy in it. `env` outranks its variables; inherited ones do not. */
export function withProxy(sandbox: Sandbox, policy: Policy): Sandbox {
  const plan = proxyPlanOf(policy);
  if (!plan) return sandbox;

  const addresses = plan.entrances.map(({ inside }) => socketAddressOf(inside).toHex());
  const prefix = ["/bin/sh", "-c", LISTEN_THEN_RUN, "firedoor-run", LISTEN, addresses.join(" ")];
  return {
    ...sandbox,
    command: [...prefix, ...sandbox.command],
    env: { ...sandbox.env, ...plan.env, ...policy.env },
    descriptors: [...sandbox.descriptors ?? [], PROXY_FD],
  };
}

/** A run's proxy. */
export interface RunProxy extends AsyncDisposable {
  /** What the sandbox has to get, by its number there. */
  passed: ReadonlyMap<number, Descriptor>;
  /** Ends the proxy once the sandbox has ended, and gives what it has refused. */
  finish(): Promise<HostRefusal[]>;
}

/** Starts the policy's proxy, if it has one. */
export function startProxy(policy: Policy, { onProxyMessage }: RunOptions): RunProxy | undefined {
  const plan = proxyPlanOf(policy);
  if (!plan) return undefined;

  const refusals: HostRefusal[] = [];
  let reports: number = 0;
  const report = (message: string, refusal?: HostRefusal) => {
    if (++reports > MAX_REPORTS) return;

    if (refusal) refusals.push(refusal);
    onProxyMessage?.(message);
  };

  const proxy = new HostProxy(plan, {
    optionName: "--allow-host",
    onRefusal: (refusal) => report(refusal.message, refusal),
    onFailure: report,
  });
  const stop = () => proxy[Symbol.asyncDispose]();
  return {
    passed: proxy.passed,
    finish: () => stop().then(() => refusals),
    [Symbol.asyncDispose]: stop,
  };
}
