import { type Host, inspectHost } from "../lib/firejail/host.ts";
import { requireUsable } from "../lib/firejail/plan.ts";
import { changeDesktop, ReadOnlyList } from "../lib/mime/apply.ts";
import { chooseHandlers, type Handler } from "../lib/mime/choose_handlers.ts";
import { command } from "../lib/mime/command.ts";
import { describeChanges } from "../lib/mime/describe_changes.ts";
import { expandType } from "../lib/mime/expand_type.ts";
import type { MimeRecord } from "../lib/mime/record.ts";
import { planRegister, planUnregister } from "../lib/mime/register.ts";
import { formatStatus, status, xdgOpenTrouble } from "../lib/mime/status.ts";
import { findWrappers, planWrap, unwrap, wrap } from "../lib/mime/wrap.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/action.ts";
import { UsageFailure, type Values } from "../lib/shared/cli/options.ts";
import { print, tell } from "../lib/shared/cli/output.ts";
import { type Desktop, inspectDesktop } from "../lib/shared/desktop/desktop.ts";
import { readEntry } from "../lib/shared/desktop/entry.ts";

type Options = Values<typeof command.options>;

/** Carries out a plan. Its changes are printed for a dry run, and where the user must make them. */
function change(desktop: Desktop, options: Options, plan: (record: MimeRecord) => void): void {
  const dryRun = options["dry-run"];
  try {
    const changes = changeDesktop(desktop, plan, { dryRun });
    if (dryRun && changes.length > 0) print(describeChanges(changes));
  } catch (error) {
    if (error instanceof ReadOnlyList) print(describeChanges(error.changes));
    throw error;
  }
}

function xdgOpenNotes(handlers: Iterable<Handler>, { pending, places }: Desktop): string[] {
  const entries = [...new Set(handlers)].flatMap(({ id }) => readEntry(id, pending, places) ?? []);
  const troubles = new Set(entries.flatMap((entry) => xdgOpenTrouble(entry) ?? []));
  return [...troubles].map((trouble) =>
    `outside GNOME and KDE, xdg-open may not reach the sandbox: it trips over ${trouble}`
  );
}

function register(types: string[], options: Options, host: Host): void {
  const { viewer: program, "viewer-arg": args, defaults, x11 } = options;
  if (program === undefined && args.length > 0) {
    throw new UsageFailure("--viewer-arg needs --viewer");
  }
  requireUsable(host);

  const desktop = inspectDesktop(host, options);
  const viewer = program === undefined ? undefined : [program, ...args];
  const notes: string[] = [];
  change(desktop, options, (record) => {
    const { handlers, skipped } = chooseHandlers({ types, defaults, viewer, x11 }, desktop);
    planRegister(handlers, desktop, record);
    if (skipped.length > 0) notes.push(`left out, for want of a viewer: ${skipped.join(" ")}`);
    notes.push(...xdgOpenNotes(handlers.values(), desktop));
  });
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
}

function unwrapProgram([program]: string[], options: Options, host: Host): void {
  for (const path of findWrappers(program, host, options)) {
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
