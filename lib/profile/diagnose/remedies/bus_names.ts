// One name on a D-Bus.

import { ActiveDirectives } from "../../../shared/profile_reader/active_directives.ts";
import type { Profile } from "../../../shared/profile_reader/resolve.ts";
import type { Wall } from "../walls.ts";
import { type Gap, inWords, type Opening, soleGap } from "./opening.ts";
import type { Use } from "./uses.ts";

const THE_BUS_ITSELF = "org.freedesktop.DBus";

/** A name that stays the same from run to run, unlike `:1.42`. */
const WELL_KNOWN_NAME = /^(?=.{3,255}$)[A-Za-z_][\w-]*(?:\.[A-Za-z_][\w-]*)+$/;

/** A name that ends in a process id or the like. Firejail has wildcards only for whole words. */
const NUMBERED_WORD = /(?<=\..*)\.(?:instance|pid)[\d_-]+$/;

const DANGERS: readonly (readonly [RegExp, string])[] = [
  [/secret|keyring|wallet|keepass/i, "holds your passwords"],
  [
    /systemd1|Flatpak|PackageKit|gnome\.Shell$|Terminal|konsole|klauncher|krunner|KWin|plasmashell/,
    "can start programs outside the sandbox",
  ],
  [/dconf/, "changes the settings of all your programs, and so what they run"],
];

function nameGap({ kind, subject }: Use, directive: string): Gap {
  const name = subject.replace(NUMBERED_WORD, ".*");
  const bus = directive === "dbus-user" ? "the session bus" : "the system bus";
  const danger = DANGERS.find(([names]) => names.test(name))?.[1];
  return soleGap({
    lines: [`${directive}.${kind} ${name}`],
    opens: kind === "own"
      ? `the name ${name} on ${bus}, to answer to it and to call it`
      : `all calls to ${name} on ${bus}`,
    warning: danger && `${name} ${danger}.`,
  });
}

/** The gap that turns a closed bus into a filtered one. The profile's own rules then apply. */
function filterGap(directive: string, profile: Profile): Gap {
  const rules = profile.entries.filter(({ line }) => line.name.startsWith(`${directive}.`));
  const allowed = inWords(rules.map(({ line }) => line.value));
  const filter = `a filtered ${directive === "dbus-user" ? "session" : "system"} bus`;
  return soleGap({
    lines: [`${directive} filter`, `ignore ${directive} none`],
    opens: `${filter}, with ${allowed ? `the profile's rules for ${allowed}` : "no service yet"}`,
    warning: directive === "dbus-user"
      ? "Firejail then does not start the program where there is no session bus, as under cron."
      : undefined,
  });
}

/** An opening for each name that was called or taken. Trials tell which bus it is on. */
export function busOpenings(wall: Wall, uses: readonly Use[], profile: Profile): Opening[] {
  const { name: directive, value: policy } = wall.entries[0].line;
  const directives = new ActiveDirectives(profile);
  const isAllowed = ({ kind, subject }: Use) =>
    policy === "filter" && directives.last(`${directive}.${kind}`, subject) !== undefined;

  const calls = uses.filter(({ kind }) => kind === "talk" || kind === "own");
  const names = calls
    .filter(({ subject }) => subject !== THE_BUS_ITSELF && WELL_KNOWN_NAME.test(subject))
    .filter((use) => !isAllowed(use));

  const filter = policy === "none" ? [filterGap(directive, profile)] : [];
  const openings = names.map((use) => (
    { gaps: [...filter, nameGap(use, directive)], walls: [wall], clue: use.subject }
  ));

  // Some programs only insist that there is a bus.
  const bare = { gaps: filter, walls: [wall], clue: THE_BUS_ITSELF };
  return filter.length > 0 && calls.length > 0 ? [...openings, bare] : openings;
}
