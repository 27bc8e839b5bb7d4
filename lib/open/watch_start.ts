// After a double-click nobody reads stderr. So a viewer's stderr goes through a pipe, from which all
// is passed on and the end is kept, and a failed start becomes a notification.
//
// A run that stays anyway does this itself. One that would become firejail becomes a shell in its
// place, which is a fraction of a runtime's size. Only after an early end does that start
// `firedoor-open` again, to judge and to tell.

import { concat } from "@std/bytes/concat";
import { execLaunch, spawnLaunch } from "../firejail/launch.ts";
import { envQuote } from "../firejail/pack_command.ts";
import type { Launch } from "../firejail/sandbox.ts";
import { decode } from "../linux/bytes.ts";
import { dataPipe, Descriptor, memoryFile } from "../linux/descriptor.ts";
import { attempt } from "../linux/libc.ts";
import { becomesReadable, whenReady } from "../linux/poll.ts";
import type { Child, Streams } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { notify, pass } from "../shared/cli/output.ts";
import { installedCommand } from "../shared/installation/location.ts";
import { command } from "./command.ts";
import {
  AT_ONCE_SECONDS,
  describeFailedStart,
  type Ending,
  START_SECONDS,
  type Watched,
} from "./failed_start.ts";

/** The first argument of the `firedoor-open` that the shell starts after an early end. */
export const REPORT_FLAG = "--as-reporter";

/** How much of the end of stderr is kept. */
const KEPT_BYTES = 4096;

/** What `notify-send` needs. The shell has firejail's environment, and not the caller's. */
const NOTIFIER_VARIABLE =
  /^(?:PATH|HOME|LANG|DISPLAY|WAYLAND_DISPLAY|XAUTHORITY|XDG_RUNTIME_DIR|DBUS_SESSION_BUS_ADDRESS)$/;

/**
 * Its arguments are the pipe, the file for the end of stderr, whether the viewer opens a window, the
 * reporter's command as `env -S` splits it, and firejail's command. Times are in hundredths of a
 * second.
 *
 * Only a job in the background lets traps run, and such a job's stdin has to be handed round by
 * another descriptor. Number 3 is the runtime's own, and so none that firejail needs. A signal cuts
 * `wait` short, which is then repeated. `tee` ends with its input, and by nothing else. After a
 * status of 0, the caller is not kept waiting for the reporter.
 */
const WATCHER = `pipe=$1 said=$2 window=$3 reporter=$4; shift 4; unset PWD OLDPWD
clock() { read -r now _ </proc/uptime; now=\${now%.*}\${now#*.}; }
clock; began=$now
{ "$@" <&3 3<&- & } 3<&0 2>"$pipe"
firejail=$! PATH=/usr/bin:/bin

for signal in HUP INT TERM USR1 USR2; do trap "cut=1; kill -$signal $firejail 2>&-" $signal; done
trap "cut=1; kill $firejail 2>&-" QUIT
(trap '' HUP TERM PIPE; exec tee /dev/fd/3 3>&1 >&2) <"$pipe" | tail -c ${KEPT_BYTES} >"$said" &

cut=1 status=
while [ "$cut" ]; do
  cut=
  wait $firejail 2>&-; last=$?
  if [ $last != 127 ] || [ -z "$status" ]; then status=$last; fi
done
clock; took=$((now - began))
wait

if [ $status != 0 ] && [ $took -lt ${START_SECONDS}00 ]; then
  env "-S$reporter" $window $status $took <"$said" >/dev/null 2>&1
elif [ $took -lt ${AT_ONCE_SECONDS}00 ] && { [ -s "$said" ] || [ $window = true ]; }; then
  nice env "-S$reporter" $window $status $took <"$said" >/dev/null 2>&1 &
fi
exit $status`;

/** What the user has been told. Twenty sandboxes that fail alike make one notification. */
const told = new Set<string>();

function report(viewer: Watched, ending: Ending): void {
  const message = describeFailedStart(viewer, ending);
  if (message === undefined || told.has(message)) return;

  told.add(message);
  notify(command.name, message);
}

function reporterCommand({ name }: Watched): string {
  const variables = Object.entries(environment())
    .filter(([variable]) => NOTIFIER_VARIABLE.test(variable))
    .map((pair) => pair.join("="));
  const words = [installedCommand("open"), REPORT_FLAG, name];
  return ["-i", ...variables, ...words].map(envQuote).join(" ");
}

/** The reporter's work. `args` follow `REPORT_FLAG`, and stdin has the end of the viewer's stderr. */
export function reportEnding([name, opensWindow, status, hundredths]: readonly string[]): never {
  const said = decode(new Descriptor(0, "standard input").read(new Uint8Array(KEPT_BYTES)));
  const ending = { status: Number(status), seconds: Number(hundredths) / 100, said };

  report({ name, opensWindow: opensWindow === "true" }, ending);
  Deno.exit(0);
}

/** Like `execLaunch`, with a shell to watch the start. */
export function execWatched(launch: Launch, viewer: Watched): never {
  // The shell opens both ends anew, as it cannot close a descriptor with a high number.
  const { reader } = dataPipe();
  const keep = [reader, memoryFile("stderr", new Uint8Array())];
  for (const file of keep) file.setInherited(true);

  const paths = keep.map(({ fd }) => `/dev/fd/${fd}`);
  const args = [...paths, String(viewer.opensWindow), reporterCommand(viewer)];
  const shell = ["/bin/sh", "-c", WATCHER, command.name, ...args];
  return execLaunch({ ...launch, argv: [...shell, ...launch.argv] });
}

/** Passes on what comes through a pipe until it ends or `child` has, and gives the last of it. */
async function relay(reader: Descriptor, child: Child): Promise<string> {
  const ended = new AbortController();
  child.status.finally(() => ended.abort());

  const buffer = new Uint8Array(1 << 16);
  let kept: Uint8Array = new Uint8Array();
  while (true) {
    await whenReady(reader.fd, ended.signal);
    const isDrained = ended.signal.aborted && !becomesReadable(reader.fd, 0);
    const chunk = isDrained ? undefined : attempt(() => reader.read(buffer));
    if (!chunk?.length) return decode(kept);

    kept = concat([kept, chunk]).slice(-KEPT_BYTES);
    // A stderr that is closed or full must not end the viewer.
    await pass(chunk, "stderr").catch(() => false);
  }
}

/** Like `spawnLaunch`. `watching` ends once all of stderr is passed on, and the user is told. */
export function spawnWatched(
  launch: Launch,
  viewer: Watched,
  { streams, keep }: { streams: Streams; keep: readonly Descriptor[] },
): { child: Child; watching: Promise<void> } {
  const { reader, writer } = dataPipe();
  using stderr = writer;
  const began = performance.now();
  // Firejail holds the reading end too, so the viewer gets no SIGPIPE if this process is killed.
  const child = spawnLaunch(launch, { ...streams, stderr }, [...keep, reader]);

  async function watch(): Promise<void> {
    using input = reader;
    const [said, status] = await Promise.all([relay(input, child), child.status]);
    report(viewer, { status, seconds: (performance.now() - began) / 1000, said });
  }
  return { child, watching: watch() };
}
