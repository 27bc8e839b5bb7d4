// Who has taken which address, name or published port.

import { isIpv6 } from "./address6.ts";
import { isEveryAddress, type PublishedAt } from "./network.ts";
import { spanOf } from "./ports.ts";

function shareAnAddress(a: string, b: string): boolean {
  return isIpv6(a) === isIpv6(b) && (a === b || isEveryAddress(a) || isEveryAddress(b));
}

/** Each method enters a claim, or gives a sentence on who was there first. */
export class Claims {
  #owners = new Map<string, string>();
  #ports = new Map<string, { address: string; owner: string }[]>();

  claim(what: string, owner: string): string | undefined {
    const earlier = this.#owners.get(what);
    if (earlier) return `${what} is already taken by ${earlier}`;
    this.#owners.set(what, owner);
  }

  claimPorts(ports: readonly PublishedAt[], owner: string): string | undefined {
    for (const published of ports) {
      const { address, hostPort, protocol } = published;

      for (let port = hostPort; port <= hostPort + spanOf(published); port++) {
        const what = `port ${port}/${protocol}`;
        const holders = this.#ports.get(what) ?? [];
        const earlier = holders.find((holder) => shareAnAddress(holder.address, address));
        if (earlier) return `${what} is already taken by ${earlier.owner}`;
        this.#ports.set(what, [...holders, { address, owner }]);
      }
    }
  }
}
