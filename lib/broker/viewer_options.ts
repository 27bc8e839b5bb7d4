// The viewer for a file that a caller wants opened. The caller has no say in it.

import { Failure, NOT_FOUND } from "../failure.ts";
import { environment } from "../linux/self.ts";
import { inspectDesktop } from "../shared/desktop/desktop.ts";
import { isSandboxed } from "../shared/desktop/entry_command.ts";
import { ViewerChooser } from "../open/choose_viewer.ts";
import { findViewer } from "../open/viewer.ts";
import { type Choice, openerModel } from "../shared/desktop/openers.ts";
import { findDisplay } from "../shared/display/display.ts";
import type { Influence } from "../shared/sandbox_files/influence.ts";
import type { Targets } from "./targets.ts";

const VIEWER_OPTION = "--viewer=";
const VIEWER_CHOICE = /^--(?:viewer|viewer-arg|x11|env)=/;

/**
 * The options that `firedoor-mime` has put in an entry, unless the caller could have, or could have
 * made that entry the default.
 */
function registeredOptions(choice: Choice | undefined, caller: Influence): string[] {
  const entry = choice?.entry;
  if (!entry || !isSandboxed(entry)) return [];
  if (caller.controls(entry.path) || caller.controls(choice.file)) return [];

  return entry.exec
    .filter((word) => VIEWER_CHOICE.test(word))
    .map((word) => word.replaceAll("%%", "%"));
}

/** The options of `firedoor-open` for a type's viewer: the registered one, else its own choice. */
export function viewerOptions(type: string, targets: Targets): string[] {
  const { host, caller } = targets;
  const desktop = inspectDesktop(host);
  const { database } = desktop;
  const { protocol } = findDisplay(undefined, host, environment());
  const chosenViewer = () =>
    new ViewerChooser(host, protocol, database, (path) => caller.controls(path)).forTypes([type]);

  const registered = registeredOptions(openerModel(desktop)("gio", type), caller);
  const namesViewer = (word: string) => word.startsWith(VIEWER_OPTION);
  const named = registered.find(namesViewer)?.slice(VIEWER_OPTION.length);

  const viewer = named ? findViewer([named], host, protocol) : chosenViewer();
  if (!viewer) {
    const message = `cannot open a file of type ${type}: no viewer for it is installed`;
    throw new Failure(message, NOT_FOUND);
  }

  const [program, ...args] = viewer.command;
  targets.requireSafe(program);
  return [
    `${VIEWER_OPTION}${program}`,
    ...args.map((word) => `--viewer-arg=${word}`),
    ...registered.filter((word) => !namesViewer(word)),
  ];
}
