// Drives the file dialogs of real programs on the user's X display. No window manager is needed.

import { eventually } from "./process.ts";

/** The id of a visible window whose title matches; empty if there is none. */
export async function findWindow(user, title) {
  const { stdout } = await user.run(["xdotool", "search", "--onlyvisible", "--name", title]);
  return stdout.split("\n")[0];
}

/** A condition: that no window has such a title. */
export const isGone = (user, title) => async () => !await findWindow(user, title);

/**
 * Gives a window xdotool commands until `isDone`, since a window is shown before it takes keys. In
 * a command, WINDOW stands for its id.
 */
export async function repeatUntil(user, title, commands, isDone) {
  await eventually(`a window named ${title}`, () => findWindow(user, title), 90);
  await eventually(`"${commands}" to work in ${title}`, async () => {
    const window = await findWindow(user, title);
    for (const command of window ? ["windowfocus WINDOW", ...commands] : []) {
      await user.run(["xdotool", ...command.replace("WINDOW", window).split(" ")]);
    }
    return await eventually("an effect", isDone, 4).catch(() => false);
  }, 90);
}

/** Presses keys in a window until they have opened a dialog. */
export const openDialog = (user, title, keys, dialog) =>
  repeatUntil(user, title, [`key ${keys}`], () => findWindow(user, dialog));

/** Gives a dialog commands until it has closed. */
export const closeDialog = (user, dialog, ...commands) =>
  repeatUntil(user, dialog, commands, isGone(user, dialog));

/** Types a new name, without spaces, into a file dialog, and leaves its folder as it is. */
export const enterName = (user, dialog, name) =>
  closeDialog(user, dialog, "key ctrl+a", `type ${name}`, "key Return");

/** The keys for "Save as", where they are not the usual ones. */
const SAVE_AS_KEYS = { evince: "ctrl+s", atril: "ctrl+s" };
const SAVE_DIALOG = "^Save";

/** Saves what the window with that title shows under a new name, in the folder that is offered. */
export async function saveAs(user, viewer, title, name) {
  await openDialog(user, title, SAVE_AS_KEYS[viewer] ?? "ctrl+shift+s", SAVE_DIALOG);
  await enterName(user, SAVE_DIALOG, name);
}

/** Saves under the name and in the folder that Evince offers, and agrees to replace the file. */
export async function saveOverInEvince(user, title) {
  await openDialog(user, title, SAVE_AS_KEYS.evince, SAVE_DIALOG);
  // The question has no title. It takes the keys of its dialog.
  await closeDialog(user, SAVE_DIALOG, "key Return sleep 0.5 key alt+r");
}

/** Types a word into an editor and saves, until `isSaved`. */
export const editAndSave = (user, title, word, isSaved) =>
  repeatUntil(user, title, [`type ${word}`, "key ctrl+s"], isSaved);
