// Where no rule allows a web link, GLib would start a browser inside the app's own sandbox. So such
// links go to the shim too, and the broker refuses them and names the rule.

import { readText } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";
import { items } from "../shared/desktop/key_file.ts";
import type { Rule } from "../shared/rules/rule.ts";

const WEB_LINKS: Rule = {
  verb: "url",
  subjects: ["http", "https"],
  ask: false,
  wait: false,
  options: [],
  schemes: [],
};

const HTTPS_HANDLERS = /^x-scheme-handler\/https=(.*)$/m;
const ENTRY_SUFFIX = /\.desktop$/;

/** Goes by the names of the installed handlers, such as `firefox-esr` or `org.kde.falkon`. */
function isBrowser(name: string, dataDirs: readonly string[]): boolean {
  const caches = dataDirs.map((dir) =>
    attempt(() => readText(`${dir}/applications/mimeinfo.cache`))
  );
  const handlers = caches
    .flatMap((cache) => items(HTTPS_HANDLERS.exec(cache ?? "")?.[1]))
    .map((id) => id.replace(ENTRY_SUFFIX, "").toLowerCase());

  const isNamedAlike = (handler: string) =>
    handler.startsWith(name) || name.startsWith(handler) || handler.endsWith(`.${name}`);
  return handlers.some(isNamedAlike);
}

/**
 * The rules to plan an app's channel by, which are not those that the broker serves. A browser keeps
 * its own links: it would else ask at each start to be made the default.
 */
export function withLinksRouted(
  rules: readonly Rule[],
  name: string,
  dataDirs: readonly string[],
): readonly Rule[] {
  return isBrowser(name, dataDirs) ? rules : [...rules, WEB_LINKS];
}
