import { COMMANDS } from "./commands.ts";
import { bashCompletion, fishCompletion, zshCompletion } from "./completions.ts";
import { manPages } from "./pages.ts";
import { formatPage } from "./roff.ts";

/** The man pages and completions, by their paths below a prefix. */
export function manualFiles(): Record<string, string> {
  const pages = manPages();
  return Object.fromEntries([
    ...pages.map((
      page,
    ) => [`share/man/man${page.section}/${page.name}.${page.section}`, formatPage(page, pages)]),
    ...Object.values(COMMANDS).flatMap((command) => [
      [`share/bash-completion/completions/${command.name}`, bashCompletion(command)],
      [`share/zsh/site-functions/_${command.name}`, zshCompletion(command)],
      [`share/fish/vendor_completions.d/${command.name}.fish`, fishCompletion(command)],
    ]),
  ]);
}
