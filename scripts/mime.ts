import { type Host, inspectHost } from "../lib/firejail/host.ts";
import { requireUsable } from "../lib/firejail/plan.ts";
import { environment } from "../lib/linux/self.ts";
import { changeDesktop, ReadOnlyList } from "../lib/mime/apply.ts";
import { chooseHandlers } from "../lib/mime/choose_handlers.ts";
import { command } from "../lib/mime/command.ts";
import { describeChanges } from "../lib/mime/describe_changes.ts";
import { expandType } from "../lib/mime/expand_type.ts";
import { mailcapNotes, planMailcap } from "../lib/mime/mailcap.ts";
import type { MimeRecord } from "../lib/mime/record.ts";
import { planRegister, planUnregister } from "../lib/mime/register.ts";
import { formatStatus, status } from "../lib/mime/status.ts";
import { notesOn, summarize } from "../lib/mime/summary.ts";
import { findWrappers, planWrap, unwrap, wrap } from "../lib/mime/wrap.ts";
import { planMenuUnwrap, planMenuWrap } from "../lib/mime/wrap_menu.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/action.ts";
import { UsageFailure, type Values } from "../lib/shared/cli/options.ts";
import { print, tell } from "../lib/shared/cli/output.ts";
import { type Desktop, inspectDesktop } from "../lib/shared/desktop/desktop.ts";

type Options = Values<typeof command.options>;

/** Carries out a plan. Its changes are printed for a dry run, and where the user must make them. */
function change<T>(desktop: Desktop, options: Options, plan: (record: MimeRecord) => T): T {
  const dryRun = options["dry-run"];
  try {
    const { changes, planned } = changeDesktop(desktop, plan, { dryRun });
    if (dryRun && changes.length > 0) print(describeChanges(changes));
    return planned;
  } catch (error) {
    if (error instanceof ReadOnlyList) print(describeChanges(error.changes));
    throw error;
  }
}

function register(types: string[], options: Options, host: Host): void {
  const { viewer: program, "viewer-arg": args, mailcap } = options;
  if (program === undefined && args.length > 0) {
    throw new UsageFailure("--viewer-arg needs --viewer");
  }
  requireUsable(host);

  const desktop = inspectDesktop(host, options);
  const viewer = program === undefined ? undefined : [program, ...args];
  const choices = change(desktop, options, (record) => {
    const chosen = chooseHandlers({ ...options, types, viewer }, desktop);
    planRegister(chosen.handlers, desktop, record);
    planMailcap(chosen.handlers, desktop, { addLines: mailcap });
    return chosen;
  });

  if (!options["dry-run"]) print(summarize(choices));
  const notes = notesOn(choices, desktop);
  if (mailcap) notes.push(...mailcapNotes(desktop, environment().MAILCAPS));
  for (const note of notes) tell(command, note);
}

function unregister(words: string[], options: Options, host: Host): void {
  const desktop = inspectDesktop(host, options);
  const named = words.flatMap((word) => expandType(word, desktop.database));
  const types = words.length > 0 ? named : undefined;
  change(desktop, options, (record) => planUnregister(types, desktop, record));
}

function showStatus(operands: string[], options: Options, host: Host): void {
  const rows = status(operands, inspectDesktop(host, options));
  if (options.json) print(JSON.stringify(rows, null, 2));
  else print(formatStatus(rows) || "No type is registered.");
}

function wrapProgram([program]: string[], options: Options, host: Host): void {
  const { system, broker } = options;
  const plan = planWrap(program, host, { system, command: broker ? "broker" : "open" });
  if (options["dry-run"]) print(`${plan.path}:\n${plan.text.trimEnd()}`);
  else wrap(plan);

  const desktop = inspectDesktop(host, options);
  const { count, notes } = change(desktop, options, () => planMenuWrap(plan.path, desktop));
  if (count === 0) notes.push(`no menu entry starts the wrapper of ${program}`);
  else if (!broker) notes.push(`from the menu too, ${program} cannot save without a save rule`);
  for (const note of notes) tell(command, note);
}

function unwrapProgram([program]: string[], options: Options, host: Host): void {
  const wrappers = findWrappers(program, host, options);
  const isOnlyLooking = options.system && host.user.uid !== 0;
  if (isOnlyLooking && wrappers.length === 0) return;

  // The menu comes first, so that no entry names a wrapper that is gone.
  const desktop = inspectDesktop(host, options);
  change(desktop, options, () => planMenuUnwrap(program, desktop));

  for (const path of wrappers) {
    if (options["dry-run"]) print(`${path}: removed`);
    else unwrap(path);
  }
}

const ACTIONS = {
  register,
  unregister,
  status: showStatus,
  wrap: wrapProgram,
  unwrap: unwrapProgram,
};

await runCommand(command, (options, words) => {
  const { action, operands } = chooseAction(command.actions, options, words, {
    mayLackOperands: options.defaults,
  });
  ACTIONS[action](operands, options, inspectHost());
  return 0;
});
