// The question of a rule with `ask`, in a dialog outside the sandbox.

import { Failure, printable } from "../failure.ts";
import { spawn } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { Refusal } from "./refusal.ts";

const MAX_DETAILS = 8;
const MAX_DETAIL_LENGTH = 300;

/** The arguments of each dialog program. Both would read markup and backslashes in the text. */
const DIALOGS: Readonly<Record<string, (text: string) => string[]>> = {
  zenity: (text) => [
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
  kdialog: (text) => [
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

/** Finds a program, or throws a `Failure`. */
type Locate = (name: string) => string;

function shorten(line: string): string {
  return line.length > MAX_DETAIL_LENGTH ? `${line.slice(0, MAX_DETAIL_LENGTH)}…` : line;
}

function dialogText(question: string, details: readonly string[]): string {
  const lines = details.slice(0, MAX_DETAILS).map((line) => printable(shorten(line)));
  if (details.length > MAX_DETAILS) lines.push(`and ${details.length - MAX_DETAILS} more`);
  return [question, "", ...lines].join("\n");
}

/** The command of the first dialog program that is installed, the desktop's own first. */
function dialogCommand(text: string, locate: Locate): string[] {
  const isKde = environment().XDG_CURRENT_DESKTOP?.includes("KDE");
  for (const name of isKde ? ["kdialog", "zenity"] : ["zenity", "kdialog"]) {
    try {
      return [locate(name), ...DIALOGS[name](text)];
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
  }
  throw new Refusal("the rule says to ask, and neither zenity nor kdialog is installed");
}

/** Asks the user, and throws a `Refusal` unless the answer is yes. `signal` closes the dialog. */
export async function confirm(
  question: string,
  details: readonly string[],
  { locate, signal }: { locate: Locate; signal?: AbortSignal },
): Promise<void> {
  const argv = dialogCommand(dialogText(question, details), locate);
  const silent = { stdin: "null", stdout: "null", stderr: "null" } as const;
  const dialog = spawn({ argv, env: environment(), cwd: "/" }, silent);
  signal?.addEventListener("abort", () => dialog.kill("SIGTERM"));

  if (await dialog.status !== 0) throw new Refusal("the user did not confirm it");
}
