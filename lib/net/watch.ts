// While a jail runs, its supervisor keeps the network as the last `up` has left it. It reads no
// config for that, so a file that is being edited changes nothing.

import { Failure } from "../failure.ts";
import { every } from "../linux/timer.ts";
import { converge } from "./converge.ts";
import { openLock } from "./state.ts";

const PERIOD_MS = 2000;

/** Takes a line for the log. */
export type Report = (message: string) => void;

/**
 * Mends the network now. That also makes the published ports follow the jails that have started or
 * ended. A failure is reported, since the walls stand without the host's rules.
 */
export function mendNetwork(report: Report): void {
  try {
    const [first] = converge({ mend: true }).drift;
    if (first) report(`mended the network, where ${first}`);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    report(`cannot mend the network: ${error.message}`);
  }
}

/** Mends the network again and again, until it is disposed of. Of many that ask, one does. */
export function watchNetwork(report: Report): Disposable {
  const stack = new DisposableStack();
  const turn = stack.use(openLock("watch"));

  // A failure that lasts is reported once.
  let previous: string | undefined;
  const look = () => {
    let message: string | undefined;
    if (turn.tryLock()) mendNetwork((text) => message = text);
    if (message !== undefined && message !== previous) report(message);
    previous = message;
  };

  stack.use(every(PERIOD_MS, look));
  return stack;
}
