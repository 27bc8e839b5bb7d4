// Drives the print dialogs of real programs on the user's X display. No window manager is needed.

import { eventually } from "./process.ts";

/** The title of each program's print dialog, and not of LibreOffice's "Printing". */
const PRINT_DIALOG = "^Print($| )";
const QUESTION = "^firedoor$";

async function findWindow(user, title) {
  const { stdout } = await user.run(["xdotool", "search", "--onlyvisible", "--name", title]);
  return stdout.split("\n")[0];
}

/**
 * Presses keys in a window until `isDone`: a window is shown before it takes keys, and a dialog
 * takes them only once it has heard of its printer.
 */
async function pressUntil(user, title, keys, isDone) {
  await eventually(`a window named ${title}`, () => findWindow(user, title), 90);
  await eventually(`${keys} to work in ${title}`, async () => {
    const window = await findWindow(user, title);
    if (window) await user.run(["xdotool", "windowfocus", window, "key", ...keys.split(" ")]);
    return await eventually("an effect", isDone, 4).catch(() => false);
  }, 90);
}

const isGone = (user, title) => async () => !await findWindow(user, title);

/** Opens the print dialog of the window whose title matches. */
export const openPrintDialog = (user, title) =>
  pressUntil(user, title, "ctrl+p", () => findWindow(user, PRINT_DIALOG));

/** Prints on the printer that the open dialog has chosen. */
export const acceptPrintDialog = (user) =>
  pressUntil(user, PRINT_DIALOG, "alt+p", isGone(user, PRINT_DIALOG));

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
