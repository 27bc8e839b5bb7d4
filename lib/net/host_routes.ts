// What the rules inside a jail have to know of the host: its addresses, and where its routes lead.

import { isLoopback } from "./address.ts";
import { isUnrouted6 } from "./address6.ts";
import type { Family } from "./firewall.ts";
import { type Links, type Route, routesOf } from "./links.ts";

/** One family's routes, but for those of loopback and of our bridges. */
export interface HostRoutes {
  addresses: string[];
  broadcasts: string[];
  /** The longest first. Default routes are left out, and so is all of IPv6, which is no `internet`. */
  routes: { block: string; device?: string }[];
}

function lengthOf(block: string): number {
  return Number(block.split("/")[1] ?? 32);
}

function blocksOf(routes: readonly Route[], type: string): string[] {
  return [...new Set(routes.filter((route) => route.type === type).map(({ dst }) => dst))].sort();
}

/** Reads them from all routing tables. */
export function hostRoutes(host: Links, family: Family, bridges: readonly string[]): HostRoutes {
  const matters = ({ dst, dev = "" }: Route) =>
    dst !== "default" && !isLoopback(dst) && !isUnrouted6(dst) && !bridges.includes(dev);
  const all = routesOf(host, family).filter(matters);

  const routes = all
    .filter(({ type }) => type === "unicast" && family === "iptables")
    .map(({ dst, dev, nexthops }) => ({ block: dst, device: dev ?? nexthops?.[0].dev }))
    .sort((a, b) => lengthOf(b.block) - lengthOf(a.block));
  return { addresses: blocksOf(all, "local"), broadcasts: blocksOf(all, "broadcast"), routes };
}
