import { Failure } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import type { Launch } from "../firejail/sandbox.ts";
import { planJoin } from "../firejail/profile_launch.ts";
import { environment } from "../linux/self.ts";
import { ADMIN_PATH } from "../linux/tool.ts";
import type { Jail } from "../net/config.ts";
import { LSB } from "./command.ts";
import { readJail, stateOf } from "./record.ts";

/** Plans a command, or a shell, as root in a running jail's namespaces. */
export function planShell({ name }: Jail, command: readonly string[], host: Host): Launch {
  const record = readJail(name);
  if (!record || stateOf(record) !== "running") {
    throw new Failure(`cannot join ${name}: it is not running`, LSB.notRunning);
  }

  const { TERM = "dumb" } = environment();
  const inherited = { PATH: ADMIN_PATH, HOME: "/root", LANG: "C.UTF-8", TERM, PS1: `${name}# ` };
  return planJoin(
    record.firejail.pid,
    { command: command.length > 0 ? command : ["/bin/sh"], inherited, cwd: "/" },
    host,
  );
}
