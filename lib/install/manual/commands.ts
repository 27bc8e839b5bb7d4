import { command as broker } from "../../broker/command.ts";
import { command as shim } from "../../shim/command.ts";
import { command as check } from "../../check/command.ts";
import type { Command } from "../../shared/cli/command.ts";
import type { Options } from "../../shared/cli/options.ts";
import { command as mime } from "../../mime/command.ts";
import { command as net } from "../../net/command.ts";
import { command as run } from "../../run/command.ts";
import { command as profile } from "../../profile/command.ts";
import { command as service } from "../../service/command.ts";
import { command as open } from "../../open/command.ts";

/** Every command, by its script: `scripts/NAME.ts` is installed as `firedoor-NAME`. */
export const COMMANDS: Readonly<Record<string, Command<Options>>> = {
  open,
  check,
  mime,
  profile,
  broker,
  shim,
  net,
  service,
  run,
};
