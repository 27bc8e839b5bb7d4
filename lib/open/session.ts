import { REFUSED } from "../failure.ts";
import { grantFinder } from "../firejail/grants.ts";
import type { Host } from "../firejail/host.ts";
import { planLaunch, requireUsable } from "../firejail/plan.ts";
import type { Launch } from "../firejail/sandbox.ts";
import { environment } from "../linux/self.ts";
import { STDIN } from "../shared/cli/file_operand.ts";
import { findDisplay } from "../shared/display/display.ts";
import { dataDirs, openMimeDatabase } from "../shared/mime_database/database.ts";
import { ruleFor } from "../shared/rules/rule.ts";
import { Stage, sweepStages, type Tell } from "../shared/staging/stage.ts";
import { arrangeFiles } from "./arrange_files.ts";
import { askedProtocols } from "./asked_protocols.ts";
import { assignViewers } from "./assign_viewers.ts";
import type { FileGroup } from "./group_files.ts";
import { opensWindow } from "./needs_display.ts";
import { outOfTmp } from "./out_of_tmp.ts";
import { planViewerSandbox } from "./plan.ts";
import type { OpenRequest } from "./request.ts";
import { type Planned, Sandboxes } from "./sandboxes.ts";
import { resolveOperands, showFile, type ShownFile, type ShowOptions } from "./show_file.ts";
import { showFolder } from "./show_folder.ts";
import { requireViewer, type Viewer } from "./viewer.ts";
import { type Desktop, viewerDisplay } from "./viewer_display.ts";
import { savingDuring } from "./write_back.ts";

/** One call of `firedoor-open`: its staged files, its display and its sandboxes. */
export class Session implements AsyncDisposable {
  /** What its viewers are handed. */
  readonly files: ShownFile[] = [];
  #cleanup = new AsyncDisposableStack();
  #sandboxes = this.#cleanup.use(new Sandboxes(() => this.#stage[Symbol.dispose]()));
  #stage: Stage;

  constructor(private host: Host, private tell: Tell) {
    this.#stage = this.#cleanup.use(new Stage(host, tell, () => this.#sandboxes.catchSignals()));
  }

  /** The firejail command of each sandbox. */
  get launches(): Launch[] {
    return this.#sandboxes.planned.map(({ launch }) => launch);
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
    const options = this.#showOptions(request, desktop);
    const shown: ShownFile[] = [];
    for (const source of sources) {
      shown.push(await (source.isFolder ? showFolder : showFile)(source, options));
    }

    // A wrapped viewer starts once, as it was typed, even with no file.
    const groups = named && request.layout
      ? [{ viewer: named, files: shown }]
      : assignViewers(shown, { named, protocol }, options);
    for (const group of groups) {
      this.#sandboxes.planned.push(await this.#plan(group, request, desktop, options));
    }
  }

  /**
   * Runs the sandboxes, and gives the first status that is not 0. With nothing to clear or serve,
   * it does not return.
   */
  async run(): Promise<number> {
    const { locks } = this.#stage;
    if (locks.length === 0) this.#sandboxes.execIfAlone();

    // Through an inherited descriptor, the viewer could reopen a redirected file for writing.
    const showsStdin = this.files.some(({ source }) => source === STDIN);
    const ended = this.#sandboxes.run(showsStdin ? { stdin: "null" } : {}, locks);

    const writeBacks = this.files.flatMap((file) => file.writeBack ?? []);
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
      dataDirs: [...new Set([...dataDirs(this.host.user.home, env), "/usr/share"])],
    };
  }

  #showOptions({ write, dryRun }: OpenRequest, desktop: Desktop): ShowOptions {
    const { host, tell } = this;
    const database = openMimeDatabase(desktop.dataDirs);
    const findGrant = grantFinder(host);
    return { host, stage: this.#stage, findGrant, database, tell, write, dryRun };
  }

  async #plan(
    group: FileGroup,
    request: OpenRequest,
    desktop: Desktop,
    options: ShowOptions,
  ): Promise<Planned> {
    const { host } = this;
    const viewer: Viewer = {
      ...group.viewer,
      command: [...group.viewer.command, ...request.viewerArgs],
      protocols: askedProtocols(group.viewer, request.env),
    };
    const doors = request.findDoors?.(viewer);
    const owner = { host, stage: this.#stage, cleanup: this.#cleanup };
    const display = await viewerDisplay(viewer, request, desktop, owner);

    const withCompanions = ruleFor("companions", doors?.rules ?? []) !== undefined;
    const safe = await outOfTmp(viewer, group.files, options);
    const { files, companions } = await arrangeFiles(safe.files, safe.options, { withCompanions });
    for (const file of files) this.files.push(file);

    const sandbox = planViewerSandbox(viewer, files, display, desktop.env, request.layout);
    const hidden = [...files, ...companions].flatMap((file) => file.hidden ?? []);
    sandbox.read = [...sandbox.read ?? [], ...companions.map(({ path, folder }) => folder ?? path)];
    sandbox.hide = [...sandbox.hide ?? [], ...hidden];
    sandbox.env = { ...sandbox.env, ...request.env, ...display.env };
    const opened = doors?.open(sandbox, this.#cleanup, files);

    return {
      launch: planLaunch(opened?.sandbox ?? sandbox, host),
      viewer: { name: viewer.name, opensWindow: opensWindow(viewer, request.layout) },
      lifeline: display.lifeline,
      doorLocks: opened?.locks ?? [],
      serve: opened?.serve,
    };
  }
}
