// The first step in the sandbox of an app with a `connect` rule: it listens for the proxy (see
// lib/shared/proxy/proxy.ts), and then becomes the app. Stock profiles hide shells and Perl.
//
// The shim's usual start drops the environment, which the app needs. So here the runtime is started
// with it, and the variables that a runtime would obey travel under other names.

import { Failure, NOT_EXECUTABLE, NOT_FOUND } from "../failure.ts";
import { Descriptor } from "../linux/descriptor.ts";
import { Errno, SystemError } from "../linux/libc.ts";
import { environment, RUNTIME_VARIABLE } from "../linux/self.ts";
import { send } from "../linux/socket.ts";
import { exec } from "../linux/start_program.ts";
import { listenTcp } from "../linux/tcp.ts";
import { type Endpoint, formatEndpoint } from "../shared/proxy/endpoint.ts";
import { PROXY_FD, type ProxyPlan, socketAddressOf } from "../shared/proxy/entrances.ts";

/** The shim's first argument for this job. The ports follow as JSON, and then the app's command. */
export const LISTEN_FLAG = "--listen-for-proxy";

const KEPT = "FIREDOOR_KEPT_";
const PLAIN_NAME = /^\w+$/;

/** The words to put before an app's command. `variableNames` are those that the app may have. */
export function listenCommand(
  { entrances }: ProxyPlan,
  shim: { argv: readonly string[]; env: Readonly<Record<string, string>>; envProgram: string },
  variableNames: readonly string[],
): string[] {
  const obeyed = variableNames.filter((name) =>
    RUNTIME_VARIABLE.test(name) && PLAIN_NAME.test(name)
  );

  // `env` fills the values in, so that none shows in a list of processes.
  const script = [
    ...obeyed.map((name) => `-u ${name}`),
    ...obeyed.map((name) => `${KEPT}${name}=\${${name}}`),
    ...Object.entries(shim.env).map(([name, value]) => `${name}=${value}`),
  ];
  const ports = JSON.stringify(entrances.map(({ inside }) => inside));
  const prefix = script.length > 0 ? [shim.envProgram, `-S${script.join(" ")}`] : [];
  return [...prefix, ...shim.argv, LISTEN_FLAG, ports];
}

function appEnvironment(): Record<string, string> {
  const env: Record<string, string> = {};
  for (const [name, value] of Object.entries(environment())) {
    if (name.startsWith(KEPT)) {
      // One that the profile has removed arrives empty.
      if (value) env[name.slice(KEPT.length)] = value;
    } else if (!RUNTIME_VARIABLE.test(name)) {
      env[name] = value;
    }
  }
  return env;
}

function handOutListeners(ports: readonly Endpoint[]): void {
  using line = new Descriptor(PROXY_FD, "the proxy");
  for (const port of ports) {
    using listener = listenTcp(socketAddressOf(port), formatEndpoint(port));
    send(line, Uint8Array.of(0), [listener.fd]);
  }
}

/** Does the job, given the arguments after `LISTEN_FLAG`. */
export function listenThenBecome([ports, ...command]: readonly string[]): never {
  handOutListeners(JSON.parse(ports));

  try {
    exec({ argv: command, env: appEnvironment() });
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    throw new Failure(error.message, error.errno === Errno.ENOENT ? NOT_FOUND : NOT_EXECUTABLE);
  }
}
