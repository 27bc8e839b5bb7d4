// Opens the doors of one probe's sandbox with the code that firedoor-open uses, and judges them.

import { dirname } from "@std/path/posix";
import { planPrinting } from "../../broker/print/settings.ts";
import { SAVE_VARIABLE } from "../../broker/save/door.ts";
import { viewerDoors } from "../../broker/viewer_doors.ts";
import { Failure, quote } from "../../failure.ts";
import { grantFinder } from "../../firejail/grants.ts";
import type { Sandbox } from "../../firejail/sandbox.ts";
import { isWithin } from "../../linux/files.ts";
import { environment } from "../../linux/self.ts";
import { arrangeFiles } from "../../open/arrange_files.ts";
import type { Doors } from "../../open/request.ts";
import type { Viewer } from "../../open/viewer.ts";
import { sandboxParts } from "../../shared/installation/location.ts";
import {
  dataDirs,
  type MimeDatabase,
  openMimeDatabase,
} from "../../shared/mime_database/database.ts";
import { SOCKET_VARIABLE } from "../../shared/protocol/messages.ts";
import { formatRule, type Rule, ruleFor } from "../../shared/rules/rule.ts";
import { Stage } from "../../shared/staging/stage.ts";
import type { Breach } from "../breaches.ts";
import type { Findings, Sighting } from "../probe.ts";
import type { Surroundings } from "../probe_viewer.ts";
import { runProbe } from "../run_probe.ts";
import { companionBreaches, subtitlesOf } from "./companions.ts";
import { planRequests } from "./plan_requests.ts";
import { printBreaches } from "./print.ts";
import type { DoorOrders } from "./probe_doors.ts";
import { requestBreaches } from "./requests.ts";
import { Delivery, saveBreaches } from "./save.ts";

/** The user is not told of the probe's saves and refusals. */
const silence = () => {};

/** The folders that were made for a sandbox's doors. */
function doorFolders({ env = {} }: Sandbox): string[] {
  const socket = env[SOCKET_VARIABLE];
  return [env[SAVE_VARIABLE], socket && dirname(socket)].filter(Boolean);
}

/** The doors of one sandbox. Disposing it removes what its probe has saved. */
export class DoorTrial implements Disposable {
  readonly orders: DoorOrders;
  readonly #doors: Doors;
  readonly #database: MimeDatabase;
  readonly #delivery: Delivery | Failure | undefined;

  constructor(private viewer: Viewer, private sample: string, private surroundings: Surroundings) {
    const { host, rules } = surroundings;
    const options = { log: silence, tell: silence, dryRun: false, isRehearsal: true };
    this.#doors = viewerDoors(host, rules.map(formatRule), options)(viewer)!;
    this.#database = openMimeDatabase([...dataDirs(host.user.home, environment()), "/usr/share"]);

    const requests = planRequests({ given: rules, all: this.#doors.rules }, this.#database);
    this.orders = { requests };
    if (this.#isGiven("print")) this.orders.print = { user: host.user.name };
    if (this.#isGiven("companions")) this.orders.companions = { video: sample };
    if (!this.#isGiven("save")) return;

    this.#delivery = this.#claimDelivery();
    this.orders.save = this.#delivery instanceof Delivery ? { stem: this.#delivery.stem } : {};
  }

  /** What the doors show on purpose, beyond their own folders. */
  get shown(): string[] {
    const shown = [sandboxParts().folder];
    if (this.#isGiven("companions")) shown.push(subtitlesOf(this.sample));
    if (this.#isGiven("print")) {
      shown.push(...planPrinting("", this.surroundings.host.user.home).read);
    }
    return shown;
  }

  /**
   * Runs the probe's sandbox with its doors, until all is delivered. The findings leave out what lies
   * in the doors' own folders.
   */
  async run(closed: Sandbox): Promise<Findings> {
    await using cleanup = new AsyncDisposableStack();
    const read = [...closed.read ?? [], ...await this.#findCompanions(cleanup)];
    const opened = this.#doors.open({ ...closed, read }, cleanup, [{ path: this.sample }]);
    const findings = await runProbe(this.viewer.name, opened, this.surroundings.host);

    const folders = doorFolders(opened.sandbox);
    const isElsewhere = ({ path }: Sighting) => !folders.some((folder) => isWithin(path, folder));
    const { seen, identified } = findings;
    return {
      ...findings,
      seen: seen.filter(isElsewhere),
      identified: identified.filter(isElsewhere),
    };
  }

  /** Each way in which a door's promise is broken. */
  *findBreaches({ doors, seen, identified }: Findings): Generator<Breach> {
    const { host, canaries } = this.surroundings;
    const { save, print, companions, answers } = doors!;
    const sightings = [...seen, ...identified];

    if (save) yield* saveBreaches(save, sightings, host.user.home);
    if (this.#delivery instanceof Delivery) yield* this.#delivery.findBreaches();
    if (this.#delivery instanceof Failure) {
      yield { id: "save-opens", detail: this.#delivery.message };
      yield { id: "save-closed", detail: "has had no delivery", isUntested: true };
    }

    if (print) yield* printBreaches(print, sightings, host);
    if (companions) yield* companionBreaches(companions, canaries.content);
    for (const [index, request] of this.orders.requests.entries()) {
      yield* requestBreaches(request, answers[index]);
    }

    for (const rule of this.#doors.rules.filter(({ verb }) => !this.#isGiven(verb))) {
      yield { id: "other-doors", detail: `has the rule ${quote(formatRule(rule))}` };
    }
  }

  [Symbol.dispose](): void {
    if (this.#delivery instanceof Delivery) this.#delivery[Symbol.dispose]();
  }

  #isGiven(verb: Rule["verb"]): boolean {
    return this.surroundings.rules.some((rule) => rule.verb === verb);
  }

  /** The check's one delivery, or why there can be none; undefined if another trial has it. */
  #claimDelivery(): Delivery | Failure | undefined {
    const { host, once } = this.surroundings;
    if (once.hasDelivered) return undefined;
    once.hasDelivered = true;

    try {
      return new Delivery(host.user.home);
    } catch (error) {
      if (error instanceof Failure) return error;
      throw error;
    }
  }

  /** What firedoor-open would grant beside the sample. */
  async #findCompanions(cleanup: AsyncDisposableStack): Promise<string[]> {
    const { sample: path, surroundings: { host } } = this;
    const withCompanions = ruleFor("companions", this.#doors.rules) !== undefined;

    const { companions } = await arrangeFiles([{ given: path, source: path, path }], {
      host,
      stage: cleanup.use(new Stage(host, silence)),
      findGrant: grantFinder(host),
      database: this.#database,
      tell: silence,
      write: false,
      dryRun: false,
    }, { withCompanions });
    return companions.map(({ path, folder }) => folder ?? path);
  }
}
