// Drives the print dialogs of real programs on the user's X display. No window manager is needed.

import { closeDialog, findWindow, openDialog } from "./dialogs.ts";
import { eventually } from "./process.ts";

/** The title of each program's print dialog, and not of LibreOffice's "Printing". */
const PRINT_DIALOG = "^Print($| )";
const QUESTION = "^firedoor$";

/** Opens the print dialog of the window whose title matches. */
export const openPrintDialog = (user, title) => openDialog(user, title, "ctrl+p", PRINT_DIALOG);

/** Prints on the printer that the open dialog has chosen, once it has heard of that. */
export const acceptPrintDialog = (user) => closeDialog(user, PRINT_DIALOG, "key alt+p");

/** The processes that show firedoor's questions. The last argument of each is its text. */
export const questionsOf = (user) => user.processes().filter(({ name }) => name === "zenity");

/** Waits for the question of `print ask`. */
export const awaitQuestion = (user) =>
  eventually("firedoor's question", () => findWindow(user, QUESTION), 90);

/** Answers the question of a rule with `ask`. */
export async function answerQuestion(user, isAllowed) {
  const window = await awaitQuestion(user);
  const geometry = await user.sh(`xdotool getwindowgeometry --shell ${window}`);
  const [width, height] = ["WIDTH", "HEIGHT"].map((name) =>
    Number(new RegExp(`${name}=(\\d+)`).exec(geometry)[1])
  );

  // Allow is the button in the corner, and Refuse is beside it.
  const place = `${width - (isAllowed ? 45 : 135)} ${height - 22}`;
  await eventually("the question to take its answer", async () => {
    await user.run(["sh", "-c", `xdotool mousemove --window ${window} ${place} click 1`]);
    const isClosed = async () => await findWindow(user, QUESTION) !== window;
    return await eventually("its end", isClosed, 4).catch(() => false);
  });
}
