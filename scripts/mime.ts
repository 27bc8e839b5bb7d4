import { command } from "../lib/mime/command.ts";
import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction, UsageFailure } from "../lib/shared/cli/options.ts";
import { print, tell } from "../lib/shared/cli/output.ts";
import { changeDesktop, describeChanges, ReadOnlyList } from "../lib/mime/apply.ts";
import { chooseHandlers } from "../lib/mime/choose_handlers.ts";
import { inspectDesktop } from "../lib/shared/desktop/desktop.ts";
import { readEntry } from "../lib/shared/desktop/entry.ts";
import type { MimeRecord } from "../lib/mime/record.ts";
import { planRegister, planUnregister } from "../lib/mime/register.ts";
import { formatStatus, status, xdgOpenTrouble } from "../lib/mime/status.ts";
import { expandType } from "../lib/mime/expand_type.ts";
import { findWrappers, planWrap, unwrap, wrap } from "../lib/mime/wrap.ts";
import { inspectHost } from "../lib/firejail/host.ts";
import { requireUsable } from "../lib/firejail/plan.ts";

await runCommand(command, (options, words) => {
  const { action, operands } = chooseAction(command.actions, options, words, {
    mayLackOperands: options.defaults,
  });
  const { system, viewer, "viewer-arg": viewerArgs, "dry-run": dryRun } = options;
  const host = inspectHost();
  const desktop = inspectDesktop(host, { system });
  const change = (plan: (record: MimeRecord) => void) => {
    try {
      const changes = changeDesktop(desktop, dryRun, plan);
      if (dryRun && changes.length > 0) print(describeChanges(changes));
    } catch (error) {
      if (error instanceof ReadOnlyList) print(describeChanges(error.changes));
      throw error;
    }
  };

  if (action === "register") {
    if (viewer === undefined && viewerArgs.length > 0) {
      throw new UsageFailure("--viewer-arg needs --viewer");
    }
    requireUsable(host);
    const request = {
      ...options,
      types: operands,
      viewer: viewer === undefined ? undefined : [viewer, ...viewerArgs],
    };
    const notes = new Set<string>();
    change((record) => {
      const { handlers, skipped } = chooseHandlers(request, desktop);
      planRegister(handlers, desktop, record);
      if (skipped.length > 0) notes.add(`left out, for want of a viewer: ${skipped.join(" ")}`);
      for (const { id } of new Set(handlers.values())) {
        const trouble = xdgOpenTrouble({ entry: readEntry(id, desktop.pending, desktop.places) });
        if (trouble) {
          notes.add(
            `outside GNOME and KDE, xdg-open may not reach the sandbox: it trips over ${trouble}`,
          );
        }
      }
    });
    for (const note of notes) tell(command, note);
  } else if (action === "unregister") {
    const types = operands.flatMap((word) => expandType(word, desktop.database));
    change((record) => planUnregister(operands.length > 0 ? types : undefined, desktop, record));
  } else if (action === "status") {
    const rows = status(operands, desktop);
    print(
      options.json ? JSON.stringify(rows, null, 2) : formatStatus(rows) || "No type is registered.",
    );
  } else if (action === "wrap") {
    const plan = planWrap(operands[0], host, system, options.broker ? "broker" : "open");
    if (dryRun) print(`${plan.path}:\n${plan.text.trimEnd()}`);
    else wrap(plan);
  } else {
    for (const path of findWrappers(operands[0], host, system)) {
      if (dryRun) print(`${path}: removed`);
      else unwrap(path);
    }
  }
  return 0;
});
