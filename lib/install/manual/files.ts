import { bashCompletion } from "./bash_completion.ts";
import { COMMANDS } from "./commands.ts";
import { fishCompletion } from "./fish_completion.ts";
import { manPages } from "./pages.ts";
import { formatPage } from "./roff.ts";
import { zshCompletion } from "./zsh_completion.ts";

/** The man pages and completions, by their paths below a prefix. */
export function manualFiles(): Record<string, string> {
  const files: Record<string, string> = {};

  const pages = manPages();
  for (const page of pages) {
    files[`share/man/man${page.section}/${page.name}.${page.section}`] = formatPage(page, pages);
  }

  for (const command of Object.values(COMMANDS)) {
    files[`share/bash-completion/completions/${command.name}`] = bashCompletion(command);
    files[`share/zsh/site-functions/_${command.name}`] = zshCompletion(command);
    files[`share/fish/vendor_completions.d/${command.name}.fish`] = fishCompletion(command);
  }
  return files;
}
