// Keeps an app from choosing the programs that its requests start, where its profile leaves home
// writable. What decides them is mounted read-only (mounts.ts). Where that cannot be done, or has
// been undone, a list counts as it last was, and a folder not at all (record.ts).

import { dirname } from "@std/path/posix";
import { O, open } from "../../linux/descriptor.ts";
import { followLinks, isWithin } from "../../linux/files.ts";
import { linksOnTheWay } from "../../linux/link_chain.ts";
import { lstat, stat } from "../../linux/stat.ts";
import { userConfig } from "../../shared/config/config_file.ts";
import type { Influence } from "../../shared/sandbox_files/influence.ts";
import { contentOf, decidingPlaces, makeIfMissing, type Place } from "./deciding_places.ts";
import { GuardMounts, type Unguarded } from "./mounts.ts";
import { ownReadOnlyPaths, readOnlyAdvice } from "./own_read_only.ts";
import { readRecord, recordPath, type Standing, standingsOf, writeRecord } from "./record.ts";

/** What a caller can change, and what the user can do about it. */
export interface Reach extends Influence {
  /** The text that counts for a list that the caller controls. Default: none. */
  keptText?(path: string): string | undefined;
  /** How the user takes a path out of the caller's control, if a way is known. */
  fixFor?(path: string): string | undefined;
}

/** A real path that is read-only in the sandbox, and the user's own. */
interface Held {
  real: string;
  /** A file that is replaced from outside loses its mount, and the app can write the new one. */
  isIntact(): boolean;
}

/** A deciding place that the app's profile leaves to it. */
interface Watched {
  place: Place;
  /** What counts unless it is held. */
  kept: string;
  isMounted: boolean;
  held?: Held;
}

const MOVE_TO_SYSTEM = "move it to the folder of that name in /usr/local/share";

/** The guard of one sandbox. Disposing it records the places that have lost their mounts. */
export class Guard implements Reach, Disposable {
  readonly mounts: GuardMounts;
  #watched: Watched[] = [];
  #held: Held[] = [];
  #descriptors = new DisposableStack();

  /** A dry run makes and stores nothing. */
  constructor(private app: Unguarded, private options: { dryRun: boolean }) {
    this.mounts = new GuardMounts(app);
    this.#guardDecidingPlaces();
    this.#guardOwnReadOnlyPaths();
  }

  writes(path: string): boolean {
    return !this.#isHeld(followLinks(path)) && this.app.influence.writes(path);
  }

  controls(path: string): boolean {
    const isUnheld = ({ place, held }: Watched) => isWithin(path, place.path) && !held?.isIntact();
    if (this.#watched.some(isUnheld)) return true;

    const steps = [...linksOnTheWay(path).map((link) => dirname(link)), followLinks(path)];
    return steps.some((real) => !this.#isHeld(real) && this.app.influence.controls(real));
  }

  keptText(path: string): string | undefined {
    return this.#watched.find(({ place }) => place.path === path)?.kept;
  }

  fixFor(path: string): string | undefined {
    const { host } = this.app;
    const watched = this.#watched.find(({ place }) => isWithin(path, place.path));
    if (watched && !watched.held?.isIntact()) {
      const isLost = watched.place.kind === "directory" && !watched.isMounted;
      if (isLost) return `its folder cannot be made read-only, so ${MOVE_TO_SYSTEM}`;
      return `if what it says is your choice, delete ${recordPath(host)} and start the app again`;
    }
    if (watched) return "it is a link, so put a copy in its place";

    return readOnlyAdvice(path, this.app);
  }

  [Symbol.dispose](): void {
    using _ = this.#descriptors;
    const lost = this.#watched.filter(({ held }) => held && !held.isIntact());
    // A user who has deleted the record has accepted the places as they are.
    const record = lost.length > 0 && readRecord(this.app.host);
    if (!record) return;

    for (const standing of record) {
      standing.kept ??= lost.find(({ place }) => place.path === standing.path)?.kept;
    }
    writeRecord(record, this.app.host);
  }

  #guardDecidingPlaces(): void {
    const { host } = this.app;
    const profiles = dirname(userConfig(host.user.home));
    const paths = [profiles, ...decidingPlaces(host).map(({ path }) => path)];
    if (!paths.some((path) => this.controls(path))) return;

    // Firejail hides this folder, with the user's rules and the record, if it exists at the start.
    this.mounts.pinWayTo(profiles);

    const record = standingsOf(host).map((standing) =>
      this.controls(standing.path) ? this.#watch(standing) : standing
    );
    if (!this.options.dryRun) writeRecord(record, host);
  }

  /** Guards a place, and gives its new standing. */
  #watch({ kept: keptBefore, ...place }: Standing): Standing {
    const { dryRun } = this.options;
    if (!dryRun) makeIfMissing(place);
    const isThere = dryRun || stat(place.path)?.kind === place.kind;
    const isMounted = isThere && this.mounts.protect(place.path);

    const content = contentOf(place);
    const isUsers = keptBefore === undefined || keptBefore === content;
    const kept = place.kind === "file" ? keptBefore ?? content : "";

    const held = isMounted && isUsers ? this.#hold(place.path) : undefined;
    this.#watched.push({ place, kept, isMounted, held });
    return isMounted && isUsers ? place : { ...place, kept };
  }

  #guardOwnReadOnlyPaths(): void {
    for (const path of ownReadOnlyPaths(this.app)) {
      const real = followLinks(path);
      const holdsPlace = this.#watched.some(({ place }) =>
        isWithin(followLinks(place.path), real) || isWithin(real, followLinks(place.path))
      );
      if (!this.controls(path) || holdsPlace || this.mounts.isReopened(real)) continue;
      if (this.mounts.pinWayTo(path)) this.#hold(path);
    }
  }

  #hold(path: string): Held | undefined {
    if (this.options.dryRun) return undefined;

    // While it is open, no other file can get its number.
    const real = followLinks(path);
    const { device, inode } = this.#descriptors.use(open(real, O.PATH)).stat();
    const isIntact = () => {
      const now = lstat(real);
      return now?.device === device && now.inode === inode;
    };

    const held = { real, isIntact };
    this.#held.push(held);
    return held;
  }

  #isHeld(real: string): boolean {
    return this.#held.some((held) => isWithin(real, held.real) && held.isIntact());
  }
}
