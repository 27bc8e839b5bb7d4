import { basename, dirname } from "@std/path/posix";
import type { Host } from "../firejail/host.ts";
import { readDir, readText, realPath } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";

/**
 * The existing paths that a shipped profile shows on purpose, and those that they are links to. It reads no `.local`
 * file: what one of those adds is what the check is there to find.
 */
export function shippedSettings(profile: string, host: Host): string[] {
  const text = readText(profile)!;
  const included = Array.from(
    text.matchAll(/^include (.+\.inc)$/gm),
    ([, name]) => shippedSettings(`${dirname(profile)}/${basename(name)}`, host),
  );
  const own = Array.from(text.matchAll(/^whitelist-ro (.+)$/gm), ([, pattern]) => {
    const path = pattern.replace("${HOME}", () => host.user.home).replace(
      "${RUNUSER}",
      `/run/user/${host.user.uid}`,
    );
    const [, folder, ending] = /^(.*)\/\*([^/]*)$/.exec(path) ?? [];
    const paths = folder
      ? attempt(() => readDir(folder))?.filter((name) => name.endsWith(ending)).map((name) =>
        `${folder}/${name}`
      ) ?? []
      : [path];
    return paths.flatMap((path) => attempt(() => [path, realPath(path)]) ?? []);
  });
  return [...new Set([...included, ...own].flat())];
}
