import { dirname } from "@std/path/posix";
import { readLink } from "./files.ts";
import { lstat } from "./stat.ts";

/** As many as the kernel follows. */
const MAX_LINKS = 40;

/** The symlinks that the kernel follows to resolve an absolute path, each in its real folder. */
export function linksOnTheWay(path: string): string[] {
  const links: string[] = [];
  const names = path.split("/");
  let reached: string = "/";

  while (names.length > 0 && links.length < MAX_LINKS) {
    const name = names.shift()!;
    if (name === "" || name === ".") continue;
    if (name === "..") {
      reached = dirname(reached);
      continue;
    }

    const next = reached === "/" ? `/${name}` : `${reached}/${name}`;
    if (lstat(next)?.kind !== "link") {
      reached = next;
      continue;
    }

    const target = readLink(next);
    links.push(next);
    names.unshift(...target.split("/"));
    if (target.startsWith("/")) reached = "/";
  }
  return links;
}
