import { Failure, printable } from "../failure.ts";
import { spawn } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { Refusal } from "./match_rule.ts";

/** The arguments of each dialog program. Both would read markup and backslashes in the text. */
const DIALOGS: Readonly<Record<string, (text: string) => string[]>> = {
  zenity: (
    text,
  ) => [
    "--question",
    "--title=firedoor",
    "--no-markup",
    "--default-cancel",
    "--ok-label=Allow",
    "--cancel-label=Refuse",
    "--timeout=120",
    "--width=420",
    `--text=${text}`,
  ],
  kdialog: (
    text,
  ) => [
    "--title",
    "firedoor",
    "--yes-label",
    "Allow",
    "--no-label",
    "Refuse",
    "--warningyesno",
    text.replaceAll("<", "‹").replaceAll("\\", "\\\\"),
  ],
};

/** Asks the user, and throws a `Refusal` unless the answer is yes. `locate` finds a program or throws. */
export async function confirm(
  question: string,
  details: readonly string[],
  locate: (name: string) => string,
): Promise<void> {
  const env = environment();
  const shown = details.slice(0, 8).map((line) =>
    printable(line.length > 300 ? `${line.slice(0, 300)}…` : line)
  );
  const text = [
    question,
    "",
    ...shown,
    ...details.length > 8 ? [`and ${details.length - 8} more`] : [],
  ].join("\n");
  const names = Object.keys(DIALOGS);
  for (const name of /KDE/.test(env.XDG_CURRENT_DESKTOP ?? "") ? names.reverse() : names) {
    let program;
    try {
      program = locate(name);
    } catch (error) {
      if (error instanceof Failure) continue;
      throw error;
    }
    const dialog = spawn({ argv: [program, ...DIALOGS[name](text)], env, cwd: "/" }, {
      stdin: "null",
      stdout: "null",
      stderr: "null",
    });
    if (await dialog.status === 0) return;
    throw new Refusal("the user did not confirm it");
  }
  throw new Refusal("the rule says to ask, and neither zenity nor kdialog is installed");
}
