import { quote } from "../../../failure.ts";
import type { Host } from "../../../firejail/host.ts";
import { isLostWithHomes } from "../../../firejail/linked_home.ts";
import type { Profile } from "../resolve.ts";

/** A path that a macro or a tilde puts in home. */
const IN_HOME = /^(?:~|\$\{(?!RUNUSER|PATH|CFG))/;

/**
 * Why a symlink keeps firejail from giving home the shape that the profile asks for, and the fix.
 */
export function findHomeConflict({ entries }: Profile, host: Host): string | undefined {
  const { user: { home }, linkedHome } = host;
  const fix = "put a bind mount in the link's place";
  if (isLostWithHomes(host)) {
    return `firejail hides ${quote(home)} along with /home, which is a symlink; ${fix}`;
  }
  if (linkedHome === undefined) return undefined;

  const emptiesHome = entries.some(({ line: { name, value } }) => {
    if (name === "private" || name === "private-home") return true;
    return name.startsWith("whitelist") && (IN_HOME.test(value) || value.startsWith(linkedHome));
  });
  if (!emptiesHome) return undefined;

  const obstacle = `${quote(linkedHome)} has a symlink in it`;
  return `it hides the home folder, which firejail cannot do while ${obstacle}; ${fix}`;
}
