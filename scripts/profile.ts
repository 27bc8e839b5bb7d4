import { command } from "../lib/profile/command.ts";
import { explainAction, lintAction, whyAction } from "../lib/profile/reading_actions.ts";
import { diagnoseAction, tightenAction } from "../lib/profile/trial_actions.ts";
import { chooseAction } from "../lib/shared/cli/action.ts";
import { runCommand } from "../lib/shared/cli/command.ts";

const ACTIONS = {
  explain: explainAction,
  why: whyAction,
  lint: lintAction,
  diagnose: diagnoseAction,
  tighten: tightenAction,
};

await runCommand(command, (options, words) => {
  const { action, operands } = chooseAction(command.actions, options, words);
  return ACTIONS[action](operands, options);
});
