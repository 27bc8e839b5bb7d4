// The size of a private /tmp. Firejail gives it half of the machine's memory, and has no option for
// less. So before the command starts, a fixed script hands the folder out of the sandbox. Root then
// resizes it. A user may not, and watches it instead, out of the command's reach.

import { Failure } from "../../failure.ts";
import type { Sandbox } from "../../firejail/sandbox.ts";
import type { Descriptor } from "../../linux/descriptor.ts";
import { attempt } from "../../linux/libc.ts";
import { whenReady } from "../../linux/poll.ts";
import { BYTES_PER_FILE, resizeTmpfs } from "../../linux/resize_tmpfs.ts";
import { receive, send, socketPair } from "../../linux/socket.ts";
import { spaceUsed } from "../../linux/space_used.ts";
import { stat } from "../../linux/stat.ts";
import { every } from "../../linux/timer.ts";
import { PERL, sendHandle } from "../perl.ts";
import type { Policy } from "../policy.ts";

/** How much a private /tmp may hold, unless the policy says. */
export const DEFAULT_TMP_SIZE = 1 << 30;
const PAUSE_MS = 20;

/** The script talks on firejail's standard input, which is not the command's. */
const LINE_FD = 0;

/** Sends the open /tmp down the line, and waits for a byte that says go. */
const HAND_OUT = [
  'open my $tmp, "<", "/tmp" or die "cannot open /tmp: $!\\n";',
  sendHandle("$tmp", LINE_FD, "cannot hand out /tmp"),
  `vec(my $line, ${LINE_FD}, 1) = 1;`,
  "select $line, undef, undef, undef;",
  'sysread STDIN, my $go, 1 or die "the size of /tmp is not bounded\\n";',
].join(" ");

/** Perl gets none of the command's variables. */
const HAND_OUT_THEN_RUN = `/usr/bin/env -i ${PERL} -e "$1" || exit; shift; exec "$@" </dev/null`;

/** The same sandbox, which hands out its /tmp first. */
export function withTmpBound(sandbox: Sandbox): Sandbox {
  if (!stat(PERL)) throw new Failure(`cannot bound the size of /tmp: there is no ${PERL}`);

  const prefix = ["/bin/sh", "-c", HAND_OUT_THEN_RUN, "firedoor-run", HAND_OUT];
  return { ...sandbox, command: [...prefix, ...sandbox.command] };
}

/** Keeps one sandbox's /tmp within its size. */
export class TmpBound {
  /** What the sandbox has to get, by its number there. */
  readonly passed: ReadonlyMap<number, Descriptor>;
  /** Whether the command was ended for what it put there. */
  hasOverflowed = false;
  readonly #line: Descriptor;
  readonly #size: number;

  /** `handedOver` closes the sandbox's end of the line. */
  constructor({ tmpSize = DEFAULT_TMP_SIZE }: Policy, handedOver: DisposableStack) {
    const [ours, theirs] = socketPair();
    this.#line = ours;
    this.#size = tmpSize;
    this.passed = new Map([[LINE_FD, handedOver.use(theirs)]]);
  }

  #watch(tmp: Descriptor, kill: () => void, cleanup: DisposableStack): void {
    const look = () => {
      const { bytes, files } = spaceUsed(tmp);
      if (Math.max(bytes, files * BYTES_PER_FILE) <= this.#size) return;

      this.hasOverflowed = true;
      kill();
    };
    cleanup.use(every(PAUSE_MS, look));
  }

  /** Waits for the sandbox's /tmp, bounds it until `cleanup`, and lets the command start. */
  async begin(kill: () => void, cleanup: DisposableStack): Promise<void> {
    using line = this.#line;
    await whenReady(line.fd);

    // Without it, the sandbox has failed, and the run says why.
    const tmp = receive(line)?.descriptors[0];
    if (!tmp) return;
    cleanup.use(tmp);

    // Before Linux 5.2, not even root can resize it.
    const isResized = Deno.uid() === 0 && attempt(() => {
      resizeTmpfs(tmp, this.#size, "/tmp");
      return true;
    });
    if (!isResized) this.#watch(tmp, kill, cleanup);
    attempt(() => send(line, new Uint8Array(1)));
  }
}
