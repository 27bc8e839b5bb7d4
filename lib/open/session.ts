import { REFUSED } from "../failure.ts";
import { grantFinder } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { execLaunch, spawnLaunch } from "../firejail/launch.ts";
import { passUserSignal } from "../firejail/pass_user_signal.ts";
import { planLaunch, requireUsable } from "../firejail/plan.ts";
import type { Launch, Sandbox } from "../firejail/sandbox.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import type { Child } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { onTermination } from "../linux/signals.ts";
import { dataDirs, openMimeDatabase } from "../shared/mime_database/database.ts";
import { chooseViewers } from "./choose_viewer.ts";
import { type Display, findDisplay, type X11Mode } from "../shared/display/display.ts";
import { narrowWayland } from "../shared/display/narrow_wayland.ts";
import { nestedDisplay, untrustedDisplay } from "../shared/display/narrow_x11.ts";
import { requireDisplay } from "./needs_display.ts";
import { resolveOperand, STDIN } from "../shared/cli/file_operand.ts";
import { planViewerSandbox } from "./plan.ts";
import { showFile, type ShownFile } from "./show_file.ts";
import { Stage, sweepStages, type Tell } from "../shared/staging/stage.ts";
import { requireViewer, type Viewer } from "./viewer.ts";

/** What the user asks to open, and how. */
export interface OpenRequest {
  /** Paths, `file:` URIs, or `-`. */
  operands: readonly string[];
  /** Default: by each file's type. */
  viewer?: string;
  viewerArgs: readonly string[];
  /** For a wrapped viewer: its arguments, with a gap for each operand. There may then be no operand. */
  layout?: readonly (string | undefined)[];
  write: boolean;
  /** Default: no X11 on Wayland, the session's X server otherwise. */
  x11?: X11Mode;
  /** Whether the plan is only to be printed. */
  dryRun: boolean;
  door?: Door;
}

/** Adds a way out to a viewer's sandbox, to be served once that runs; or leaves it as it is. */
export type Door = (
  name: string,
  sandbox: Sandbox,
  cleanup: AsyncDisposableStack,
) => { sandbox: Sandbox; serve(child: Child): void } | undefined;

const POLL_MS = 400;

/** The files of each sandbox: one sandbox for each viewer, or for each file where the viewer takes only one. */
function group(
  files: readonly ShownFile[],
  viewers: readonly Viewer[],
): { viewer: Viewer; files: ShownFile[] }[] {
  const keyOf = (viewer: Viewer, index: number) =>
    viewer.oneFile ? index : viewer.command.join("\0");
  return Array.from(
    Map.groupBy(files.keys(), (index) => keyOf(viewers[index], index)).values(),
    (indexes) => ({ viewer: viewers[indexes[0]], files: indexes.map((index) => files[index]) }),
  );
}

/** One call of `firedoor-open`: its staged files, its display and its sandboxes. */
export class Session implements AsyncDisposable {
  readonly files: ShownFile[] = [];
  readonly launches: Launch[] = [];
  #cleanup = new AsyncDisposableStack();
  #signals: Disposable | undefined;
  #children: Child[] = [];
  #servers = new Map<Launch, (child: Child) => void>();
  #lifelines = new Map<Launch, Descriptor>();
  #stage: Stage;

  constructor(private host: Host, private tell: Tell) {
    this.#cleanup.defer(() => this.#signals?.[Symbol.dispose]());
    this.#stage = this.#cleanup.use(new Stage(host, tell, () => this.#catchSignals()));
  }

  #catchSignals(): void {
    this.#signals ??= onTermination((signal) => {
      // Firejail passes on INT and TERM, and dies of HUP without a word to the viewer.
      for (const child of this.#children) child.kill(signal === 2 ? "SIGINT" : "SIGTERM");
      if (this.#children.length > 0) return;
      this.#stage[Symbol.dispose]();
      Deno.exit(128 + signal);
    });
  }

  async #narrow(display: Display, { x11, dryRun }: OpenRequest, viewer: Viewer): Promise<Display> {
    if (dryRun) return display;
    if (display.protocol === "wayland") {
      return narrowWayland(display, viewer.name, this.host, this.#cleanup);
    }
    if (x11 !== "xorg" && x11 !== "xephyr") return display;

    const folder = this.#stage.folder("memory");
    if (x11 === "xorg") return await untrustedDisplay(display, folder, this.host);
    return this.#cleanup.use(
      await nestedDisplay(display, folder, this.host, `${viewer.name} (firedoor)`),
    );
  }

  /** Checks the request and plans its sandboxes. No viewer starts unless all of it can be had. */
  async prepare(request: OpenRequest): Promise<void> {
    const { host, tell } = this;
    const { write, dryRun } = request;
    const env = environment();
    if (host.enclosure === "sandbox") requireUsable(host);
    const resolved = request.operands.map((operand) => resolveOperand(operand, { write }));
    // Two copies of one file would undo each other's edits, and a stream can be read only once.
    const sources = resolved.filter(({ path }, index) =>
      !(write || path === STDIN) || resolved.findIndex((other) => other.path === path) === index
    );
    const display = findDisplay(request.x11, host, env);
    const named = request.viewer === undefined
      ? undefined
      : requireViewer(request.viewer, host, display.protocol);
    if (!dryRun) sweepStages(host, tell);

    const shared = [...dataDirs(host.user.home, env), "/usr/share"];
    const database = openMimeDatabase(shared);
    const showing = {
      host,
      stage: this.#stage,
      findGrant: grantFinder(host),
      database,
      tell,
      write,
      dryRun,
    };
    for (const source of sources) this.files.push(await showFile(source, showing));
    const viewers = named
      ? this.files.map(() => named)
      : chooseViewers(this.files, host, display.protocol, database);
    const groups = named && request.layout
      ? [{ viewer: named, files: this.files }]
      : group(this.files, viewers);
    for (const { viewer, files } of groups) {
      const withArgs = { ...viewer, command: [...viewer.command, ...request.viewerArgs] };
      const args = [...withArgs.command.slice(1), ...request.layout ?? []].filter((word) =>
        word !== undefined
      );
      // A plan can be printed where there is no desktop.
      if (!dryRun || display.unreachable) {
        requireDisplay(viewer, display, { args, x11: request.x11, dataDirs: shared });
      }

      const narrowed = await this.#narrow(display, request, viewer);
      const sandbox = planViewerSandbox(withArgs, files, narrowed, env, request.layout);
      const opened = request.door?.(viewer.name, sandbox, this.#cleanup);
      const launch = planLaunch(opened?.sandbox ?? sandbox, host);
      this.launches.push(launch);
      if (narrowed.lifeline) this.#lifelines.set(launch, narrowed.lifeline);
      if (opened) this.#servers.set(launch, opened.serve);
    }
  }

  /** Runs the sandboxes, and gives the first status that is not 0. With nothing to clear afterwards, it does not return. */
  async run(): Promise<number> {
    const { locks } = this.#stage;
    if (this.launches.length === 1 && locks.length + this.#servers.size === 0) {
      this.#lifelines.get(this.launches[0])?.setInherited(true);
      execLaunch(this.launches[0]);
    }

    this.#catchSignals();
    // Through an inherited descriptor, the viewer could reopen a redirected file for writing.
    const streams = this.files.some(({ given }) => given === STDIN)
      ? { stdin: "null" as const }
      : {};
    this.#children = this.launches.map((launch) => {
      const lifeline = this.#lifelines.get(launch);
      return spawnLaunch(launch, streams, lifeline ? [...locks, lifeline] : locks);
    });
    this.#children.forEach(passUserSignal);
    this.launches.forEach((launch, index) => this.#servers.get(launch)?.(this.#children[index]));
    const writeBacks = this.files.flatMap((file) => file.writeBack ?? []);
    const timer = writeBacks.length > 0
      ? setInterval(() => writeBacks.forEach((each) => each.poll()), POLL_MS)
      : undefined;
    const statuses = await Promise.all(this.#children.map((child) => child.status));
    clearInterval(timer);
    const saved = writeBacks.map((each) => each.finish());
    return statuses.find((status) => status !== 0) ?? (saved.includes(false) ? REFUSED : 0);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#cleanup.disposeAsync();
  }
}
