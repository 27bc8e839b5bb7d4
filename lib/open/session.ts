import { REFUSED } from "../failure.ts";
import { grantFinder } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { execLaunch, spawnLaunch } from "../firejail/launch.ts";
import { passUserSignal } from "../firejail/pass_user_signal.ts";
import { planLaunch, requireUsable } from "../firejail/plan.ts";
import type { Launch } from "../firejail/sandbox.ts";
import type { Descriptor } from "../linux/descriptor.ts";
import type { Child } from "../linux/process.ts";
import { environment } from "../linux/self.ts";
import { onTermination } from "../linux/signals.ts";
import { type Source, STDIN } from "../shared/cli/file_operand.ts";
import { findDisplay } from "../shared/display/display.ts";
import { dataDirs, type MimeDatabase, openMimeDatabase } from "../shared/mime_database/database.ts";
import { Stage, sweepStages, type Tell } from "../shared/staging/stage.ts";
import { askedProtocols } from "./asked_protocols.ts";
import { chooseViewers } from "./choose_viewer.ts";
import { type FileGroup, groupFiles } from "./group_files.ts";
import { planViewerSandbox } from "./plan.ts";
import type { OpenRequest } from "./request.ts";
import { resolveOperands, showFile, type ShownFile } from "./show_file.ts";
import { requireViewer, type Viewer } from "./viewer.ts";
import { type Desktop, viewerDisplay } from "./viewer_display.ts";
import { savingDuring } from "./write_back.ts";

/** A sandbox that is ready to start. */
interface Planned {
  launch: Launch;
  /** What keeps its Wayland socket listening. */
  lifeline?: Descriptor;
  /** The locks of its doors' folders. */
  doorLocks: Descriptor[];
  /** Serves its doors, once it runs. */
  serve?: (child: Child) => void;
}

const SIGINT = 2;

/** One call of `firedoor-open`: its staged files, its display and its sandboxes. */
export class Session implements AsyncDisposable {
  readonly files: ShownFile[] = [];
  #planned: Planned[] = [];
  #children: Child[] = [];
  #cleanup = new AsyncDisposableStack();
  #signals: Disposable | undefined;
  #stage: Stage;

  constructor(private host: Host, private tell: Tell) {
    this.#cleanup.defer(() => this.#signals?.[Symbol.dispose]());
    this.#stage = this.#cleanup.use(new Stage(host, tell, () => this.#catchSignals()));
  }

  /** The firejail command of each sandbox. */
  get launches(): Launch[] {
    return this.#planned.map(({ launch }) => launch);
  }

  /** Checks the request and plans its sandboxes. No viewer starts unless all of it can be had. */
  async prepare(request: OpenRequest): Promise<void> {
    const { host } = this;
    if (host.enclosure === "sandbox") requireUsable(host);

    const sources = resolveOperands(request);
    const desktop = this.#findDesktop(request);
    const { protocol } = desktop.display;
    const named = request.viewer === undefined
      ? undefined
      : requireViewer(request.viewer, host, protocol);

    if (!request.dryRun) sweepStages(host, this.tell);
    const database = openMimeDatabase(desktop.dataDirs);
    await this.#showFiles(sources, request, database);

    const groups = named
      ? this.#groupForNamed(named, request)
      : groupFiles(this.files, chooseViewers(this.files, host, protocol, database));
    for (const group of groups) this.#planned.push(await this.#plan(group, request, desktop));
  }

  /**
   * Runs the sandboxes, and gives the first status that is not 0. With nothing to clear or serve,
   * it does not return.
   */
  async run(): Promise<number> {
    this.#execIfAlone();

    this.#catchSignals();
    this.#startSandboxes();

    const writeBacks = this.files.flatMap((file) => file.writeBack ?? []);
    const ended = Promise.all(this.#children.map((child) => child.status));
    const statuses = await savingDuring(ended, writeBacks);
    const saved = writeBacks.map((each) => each.finish());

    const ownStatus = saved.includes(false) ? REFUSED : 0;
    return statuses.find((status) => status !== 0) ?? ownStatus;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#cleanup.disposeAsync();
  }

  #findDesktop({ x11 }: OpenRequest): Desktop {
    const env = environment();
    return {
      env,
      display: findDisplay(x11, this.host, env),
      dataDirs: [...dataDirs(this.host.user.home, env), "/usr/share"],
    };
  }

  async #showFiles(
    sources: readonly Source[],
    { write, dryRun }: OpenRequest,
    database: MimeDatabase,
  ): Promise<void> {
    const { host, tell } = this;
    const findGrant = grantFinder(host);
    const options = { host, stage: this.#stage, findGrant, database, tell, write, dryRun };

    for (const source of sources) this.files.push(await showFile(source, options));
  }

  #groupForNamed(viewer: Viewer, { layout }: OpenRequest): FileGroup[] {
    // A wrapped viewer starts once, as it was typed, even with no file.
    if (layout) return [{ viewer, files: this.files }];

    return groupFiles(this.files, this.files.map(() => viewer));
  }

  async #plan(group: FileGroup, request: OpenRequest, desktop: Desktop): Promise<Planned> {
    const { host } = this;
    const viewer: Viewer = {
      ...group.viewer,
      command: [...group.viewer.command, ...request.viewerArgs],
      protocols: askedProtocols(group.viewer, request.env),
    };
    const doors = request.findDoors?.(viewer);
    const owner = { host, stage: this.#stage, cleanup: this.#cleanup };
    const display = await viewerDisplay(viewer, request, desktop, owner);

    const sandbox = planViewerSandbox(viewer, group.files, display, desktop.env, request.layout);
    sandbox.env = { ...sandbox.env, ...request.env, ...display.env };
    const opened = doors?.open(sandbox, this.#cleanup, group.files);

    return {
      launch: planLaunch(opened?.sandbox ?? sandbox, host),
      lifeline: display.lifeline,
      doorLocks: opened?.locks ?? [],
      serve: opened?.serve,
    };
  }

  /** Becomes firejail if there is one sandbox, and it leaves this process nothing to do. */
  #execIfAlone(): void {
    if (this.#planned.length !== 1 || this.#stage.locks.length > 0) return;
    const [{ launch, lifeline, serve }] = this.#planned;
    if (serve) return;

    lifeline?.setInherited(true);
    execLaunch(launch);
  }

  #startSandboxes(): void {
    const { locks } = this.#stage;
    // Through an inherited descriptor, the viewer could reopen a redirected file for writing.
    const showsStdin = this.files.some(({ given }) => given === STDIN);
    const streams = showsStdin ? { stdin: "null" as const } : {};

    this.#children = this.#planned.map(({ launch, lifeline, doorLocks }) =>
      spawnLaunch(launch, streams, [...locks, ...doorLocks, ...lifeline ? [lifeline] : []])
    );
    for (const child of this.#children) passUserSignal(child);
    this.#planned.forEach(({ serve }, index) => serve?.(this.#children[index]));
  }

  #catchSignals(): void {
    this.#signals ??= onTermination((signal) => this.#endOn(signal));
  }

  #endOn(signal: number): void {
    if (this.#children.length === 0) {
      this.#stage[Symbol.dispose]();
      Deno.exit(128 + signal);
    }

    // Firejail passes on INT and TERM, and dies of HUP without a word to the viewer.
    for (const child of this.#children) child.kill(signal === SIGINT ? "SIGINT" : "SIGTERM");
  }
}
