// The viewer for a file that a caller wants opened. The caller has no say in it.

import { basename } from "@std/path/posix";
import { Failure, NOT_FOUND } from "../failure.ts";
import { environment } from "../linux/self.ts";
import { type Desktop, inspectDesktop } from "../shared/desktop/desktop.ts";
import { isSandboxed } from "../shared/desktop/entry_command.ts";
import { ViewerChooser } from "../open/choose_viewer.ts";
import { findViewer } from "../open/viewer.ts";
import { openerModel } from "../shared/desktop/openers.ts";
import { findDisplay } from "../shared/display/display.ts";
import type { Service } from "./broker.ts";
import { firstPassedOver, trustedDesktop } from "./guard/trusted_desktop.ts";
import { Refusal } from "./refusal.ts";

const VIEWER_OPTION = "--viewer=";
const VIEWER_CHOICE = /^--(?:viewer|viewer-arg|x11|env)=/;

/** A viewer, and the options of `firedoor-open` that start it. */
interface Picked {
  program: string;
  options: string[];
}

/** The options that `firedoor-mime` has put in the entry of a type's default. */
function registeredOptions(type: string, desktop: Desktop): string[] {
  const entry = openerModel(desktop)("gio", type)?.entry;
  if (!entry || !isSandboxed(entry)) return [];

  return entry.exec
    .filter((word) => VIEWER_CHOICE.test(word))
    .map((word) => word.replaceAll("%%", "%"));
}

/** The registered viewer, else the one that `firedoor-open` would choose. */
function pickViewer(
  type: string,
  desktop: Desktop,
  isPlanted?: (program: string) => boolean,
): Picked | undefined {
  const { host, database, pending: files } = desktop;
  const { protocol } = findDisplay(undefined, host, environment());

  const registered = registeredOptions(type, desktop);
  const namesViewer = (word: string) => word.startsWith(VIEWER_OPTION);
  const named = registered.find(namesViewer)?.slice(VIEWER_OPTION.length);

  const viewer = named
    ? findViewer([named], host, protocol)
    : new ViewerChooser(host, protocol, database, { files, isPlanted }).forTypes([type]);
  if (!viewer) return undefined;

  const [program, ...args] = viewer.command;
  const options = [
    `${VIEWER_OPTION}${program}`,
    ...args.map((word) => `--viewer-arg=${word}`),
    ...registered.filter((word) => !namesViewer(word)),
  ];
  return { program, options };
}

/** The options of `firedoor-open` for a type's viewer. The user is told if it is not the usual one. */
export function viewerOptions(type: string, { host, caller, targets, warn }: Service): string[] {
  const trusted = trustedDesktop(host, caller.influence);
  const isPlanted = (program: string) => {
    const isCallers = caller.influence.controls(program);
    if (isCallers) trusted.passedOver.push(program);
    return isCallers;
  };
  const picked = pickViewer(type, trusted, isPlanted);
  const usual = pickViewer(type, inspectDesktop(host));

  const whyUnusual = () => targets.whyUnsafe(firstPassedOver(trusted));
  if (!picked && usual) throw new Refusal(whyUnusual());
  if (!picked) {
    const message = `cannot open a file of type ${type}: no viewer for it is installed`;
    throw new Failure(message, NOT_FOUND);
  }

  targets.requireSafe(picked.program);
  if (picked.options.join("\0") !== usual?.options.join("\0")) {
    warn(`${type} goes to ${basename(picked.program)}: ${whyUnusual()}`);
  }
  return picked.options;
}
