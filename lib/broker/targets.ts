// The programs that requests lead to. None is taken from a place that the caller can change.

import { basename } from "@std/path/posix";
import { inspectDesktop } from "../shared/desktop/desktop.ts";
import { bareCommand, isSandboxed, refuseOpener } from "../shared/desktop/entry_command.ts";
import { items } from "../shared/desktop/key_file.ts";
import { openerModel } from "../shared/desktop/openers.ts";
import { Failure, NOT_FOUND, quote } from "../failure.ts";
import type { Host } from "../firejail/host.ts";
import { findProgram, isExecutable } from "../linux/find_program.ts";
import { environment } from "../linux/self.ts";
import { findFirejailSetup } from "../shared/profile_reader/firejail_setup.ts";
import { requireEnforceable } from "../shared/profile_reader/load.ts";
import { profileOfProgram } from "../shared/profile_reader/locate.ts";
import { buildFileTree } from "../shared/sandbox_files/mounts.ts";
import { ProfileReader } from "../shared/profile_reader/reader.ts";
import { resolveProfile } from "../shared/profile_reader/resolve.ts";
import { installedViewers } from "../open/choose_viewer.ts";
import { findDisplay } from "../shared/display/display.ts";
import { loadTable, lookUp } from "../open/viewer_table.ts";
import { isStandIn } from "../shared/programs/real_program.ts";
import { findViewer } from "../open/viewer.ts";
import { type Confinement, contextPlaces } from "./display.ts";
import { handoverRoots } from "./places.ts";
import { Refusal } from "./match_rule.ts";
import type { Influence } from "../shared/sandbox_files/influence.ts";
import { describeCause, wayTo } from "../shared/sandbox_files/way_in.ts";

/** A program, and how it runs. */
export interface Target {
  program: string;
  profile: string;
  /** That profile, as it was read. */
  confinement: Confinement;
  /** Whether the profile is the program's own, and not the default. */
  isOwn: boolean;
  /** Whether the profile has rules, so that the program gets a broker too. */
  hasRules: boolean;
  /** The roots in which it can be shown files, each with whether that takes a whitelist. */
  roots: Map<string, boolean>;
  /** What keeps it from the other roots. */
  obstacles: string[];
}

/** Finds targets for one caller. */
export class Targets {
  #known = new Map<string, Target>();

  constructor(private host: Host, private caller: Influence) {}

  #requireSafe(path: string, isChangeable: (path: string) => boolean = this.caller.controls): void {
    if (isChangeable(path)) {
      throw new Refusal(`cannot use ${quote(path)}: the caller's sandbox can change it`);
    }
  }

  /** The path of an installed program. */
  locate(name: string): string {
    const isReal = (path: string) => !isStandIn(path, this.host);
    const path = name[0] === "/" && isExecutable(name) && isReal(name)
      ? name
      : findProgram(basename(name), (each) => isReal(each) && !this.caller.controls(each)) ??
        findProgram(basename(name), isReal);
    if (!path) throw new Failure(`cannot run ${quote(name)}: it is not installed`, NOT_FOUND);
    this.#requireSafe(path);
    return path;
  }

  /** A program under its own profile. Firejail reads that anew at each launch; what is known of it here is kept. */
  program(name: string): Target {
    const program = this.locate(name);
    if (this.#known.has(program)) return this.#known.get(program)!;
    const context = findFirejailSetup(this.host, { cwd: "/" });
    const { path, isOwn } = profileOfProgram(program, context);
    const profile = requireEnforceable(resolveProfile(path, new ProfileReader(context)));
    for (const file of profile.files) this.#requireSafe(file, this.caller.writes);

    const roots = handoverRoots(this.host);
    const view = buildFileTree(profile, [
      ...roots.map((root) => `${root}/x/x`),
      ...contextPlaces(this.host),
    ]);
    const target: Target = {
      program,
      profile: path,
      confinement: { profile, view },
      isOwn,
      hasRules: profile.rules.length > 0,
      roots: new Map(),
      obstacles: [],
    };
    for (const root of roots) {
      const way = wayTo(`${root}/x`, profile, view);
      if ("obstacle" in way) target.obstacles.push(describeCause(way.obstacle));
      else target.roots.set(root, way.needsWhitelist);
    }
    this.#known.set(program, target);
    return target;
  }

  /** The desktop's handler of a URL, with its arguments. */
  handler(scheme: string, url: string): { target: Target; args: string[] } {
    const desktop = inspectDesktop(this.host);
    const type = `x-scheme-handler/${scheme}`;
    const { entry, file } = openerModel(desktop)("gio", type) ?? {};
    if (!entry) {
      throw new Failure(`cannot open a link: the desktop has no handler for ${type}`, NOT_FOUND);
    }
    this.#requireSafe(entry.path);
    // Whoever writes the list may choose among the installed handlers, but not make a terminal one.
    if (!items(entry.keys.get("MimeType")).includes(type)) this.#requireSafe(file!);
    let [name = "", ...words] = bareCommand(entry, this.host);
    if (basename(name) === "firedoor-broker") {
      [name = "", ...words] = words.slice(words.indexOf("--") + 1);
    }
    refuseOpener(name);
    // The handler gets its profile alone, which may confine it less than these options would.
    const lost = entry.exec.slice(0, -words.length - 1).find((word) =>
      /^--(?!(?:quiet|allow|log)?(?:=|$))/.test(word)
    );
    if (lost) {
      throw new Failure(
        `cannot use ${quote(entry.path)}: its ${
          quote(lost)
        } would be lost; move that to the profile`,
      );
    }
    const takesUrl = words.some((word) => /%[uUfF]/.test(word.replaceAll("%%", "")));
    if (
      /^(?:(?:ba|da|z|fi)?sh|flatpak|snap|-.*|)$/.test(basename(name)) ||
      entry.keys.get("Terminal") === "true"
    ) {
      throw new Failure(
        `cannot use ${
          quote(entry.path)
        }: its Exec line does not start a program that firejail can hold`,
      );
    }
    const args = words.filter((word) => !/^%[^uUfF%]$/.test(word))
      .map((word) =>
        word.replace(/%(.)/g, (_, code) => code === "%" ? "%" : /[uf]/i.test(code) ? url : "")
      );
    return { target: this.program(name), args: takesUrl ? args : [...args, url] };
  }

  /** The options that make `firedoor-open` use a type's viewer: the registered one, else the table's. */
  viewerOptions(type: string): string[] {
    const { host } = this;
    const desktop = inspectDesktop(host);
    const { database } = desktop;
    const { protocol } = findDisplay(undefined, host, environment());
    const { entry } = openerModel(desktop)("gio", type) ?? {};
    const registered = entry && isSandboxed(entry) && !this.caller.controls(entry.path)
      ? entry.exec.filter((word) => /^--(?:viewer|viewer-arg|x11)=/.test(word)).map((word) =>
        word.replaceAll("%%", "%")
      )
      : [];
    const named = registered.find((word) => word.startsWith("--viewer="))?.slice(9);
    const line = named ? undefined : lookUp(loadTable(host.user.home, database), type, database);
    const viewer = named
      ? findViewer([named], host, protocol)
      : line && installedViewers(line, host, protocol).usable;
    if (!viewer) {
      throw new Failure(
        `cannot open a file of type ${type}: no viewer for it is installed`,
        NOT_FOUND,
      );
    }
    const [program, ...args] = viewer.command;
    this.#requireSafe(program);
    return [
      `--viewer=${program}`,
      ...args.map((word) => `--viewer-arg=${word}`),
      ...registered.filter((word) => !word.startsWith("--viewer=")),
    ];
  }
}
