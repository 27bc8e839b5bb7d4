// What stops another sandbox from using a broker.
//
// The socket's path is no secret: any sandbox of the same user that sees the folder can connect.
// So the kernel is asked who has connected, and that process must be this user's and a descendant
// of the firejail that this broker has started. The check comes before a byte is read, and a peer
// whose ancestry cannot be told is refused.

import type { Descriptor } from "../linux/descriptor.ts";
import type { Host } from "../firejail/host.ts";
import { isInSandbox } from "../firejail/sandbox_processes.ts";
import type { Child } from "../linux/process.ts";
import { peerOf } from "../linux/socket.ts";

/** Why a connection's peer is not served; undefined if it is in the sandbox. */
export function whyPeerIsRefused(
  socket: Descriptor,
  sandbox: Child,
  host: Host,
): string | undefined {
  const { pid, uid } = peerOf(socket);
  const isInside = uid === host.user.uid && isInSandbox(pid, sandbox.pid);

  if (isInside === undefined) {
    return `cannot tell whether process ${pid} is in this broker's sandbox: /proc hides the ` +
      `sandbox (hidepid), and "firejail --tree" does not list it exactly once`;
  }
  return isInside ? undefined : `process ${pid} is not in this broker's sandbox`;
}
