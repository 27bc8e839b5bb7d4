import { may } from "../linux/files.ts";
import { requireTool, startTool } from "../linux/tool.ts";

const IS_CLOSED = "( ! -perm -004 -o -type d ( ! -readable -o ! -executable ) )";

/**
 * What only its owner or group may read in /etc. Root, being the owner, needs no capability for
 * that. A walk of our own would take several times as long as `find`.
 */
export function privateInEtc(): string[] {
  // Where /etc cannot be listed, any file in it may be private.
  if (!may("read", "/etc")) return ["/etc"];

  const search = `-H /etc -mindepth 1 -ignore_readdir_race ${IS_CLOSED} -prune -print0`;
  const found = startTool([requireTool("find", "findutils"), ...search.split(" ")])();
  return found.split("\0").slice(0, -1);
}
