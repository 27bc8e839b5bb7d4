// `firedoor-profile` without the actions that start programs, which are over half of its code. The
// launcher starts this if the first argument is one of the others.

import { chooseAction } from "../shared/cli/action.ts";
import { runCommand } from "../shared/cli/command.ts";
import { command } from "./command.ts";
import { explainAction, lintAction, whyAction } from "./reading_actions.ts";

const ACTIONS = { explain: explainAction, why: whyAction, lint: lintAction };

await runCommand(command, (options, words) => {
  const { explain, why, lint } = command.actions;
  const { action, operands } = chooseAction({ explain, why, lint }, options, words);
  return ACTIONS[action](operands, options);
});
