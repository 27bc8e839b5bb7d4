// A path is granted at its real place, but a command asks for the name that the user knows, such as
// a ~/.gitconfig that leads into ~/dotfiles. So the links on the way are shown too.

import { dirname } from "@std/path/posix";
import type { Host } from "../../firejail/host.ts";
import { realPath } from "../../linux/files.ts";
import { linksOnTheWay } from "../../linux/link_chain.ts";
import type { Driver } from "../drivers/driver.ts";
import { isShown } from "./program.ts";

/**
 * The links that lead to the `named` paths and that the sandbox lacks. One that leads to more than
 * is `granted` is left out, as is one that the driver cannot show.
 */
export function linksToGrants(
  named: readonly string[],
  { granted, driver, host }: { granted: readonly string[]; driver: Driver; host: Host },
): string[] {
  const absolute = named.map((path) => path.startsWith("/") ? path : `${realPath(".")}/${path}`);
  const missing = absolute.flatMap(linksOnTheWay)
    .filter((link) => dirname(link) !== "/" && !isShown(link, granted));
  if (missing.length === 0) return [];

  const leadsToGrant = (link: string) => isShown(realPath(link), granted);
  return driver.showableLinks(missing.filter(leadsToGrant), host);
}
