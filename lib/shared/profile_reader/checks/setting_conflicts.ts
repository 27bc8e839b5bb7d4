import { isWithin } from "../../../linux/files.ts";
import { stat } from "../../../linux/stat.ts";
import { kindAt } from "./check_path.ts";
import { isOn } from "../firejail_setup.ts";
import { DIRECTIVES } from "./directives.ts";
import { excerpt } from "../../../failure.ts";
import { advice, type Finding, finding, ineffective, type Problem, refused } from "../finding.ts";
import { expand, tidy } from "../macros.ts";
import { capabilityRule, findOutranked } from "../precedence.ts";
import { type Entry, placeOf, type Profile } from "../resolve.ts";
import { ActiveDirectives } from "../active_directives.ts";

/** The lines on capabilities and system calls that another directive spoils. */
function searchRivals(profile: Profile): Finding[] {
  const settings = new ActiveDirectives(profile);
  const findings = findOutranked(settings).map(({ entry, by }) =>
    finding(
      entry.line,
      advice(`this does nothing, since ${excerpt(by.line.text)} at ${placeOf(by)} outranks it`),
    )
  );

  const rule = capabilityRule(settings);
  if (rule.kind === "drop" && settings.last("caps.keep")) {
    const rival = settings.last(rule.entry.line.name === "caps.keep" ? "caps.drop" : "caps.keep")!;
    const outcome = `with ${placeOf(rival)} this line's are dropped and all others kept`;
    findings.push(
      finding(
        rule.entry.line,
        ineffective(`caps.drop and caps.keep share one list, so ${outcome}`),
      ),
    );
  }
  return findings;
}

function search({ entries, skipped, context }: Profile): Finding[] {
  const findings: Finding[] = [];
  const report = ({ line }: Entry, problem: Problem) => findings.push(finding(line, problem));
  const last = new Map<string, Entry>();
  const busRules: Entry[] = [];
  let devices = 0;
  let configured = new Set<string>();
  for (const entry of entries) {
    const { name, value } = entry.line;
    if (name.includes("list") || name === "read-only" || name === "mkdir") continue;
    const rival = last.get(
      {
        "private-etc": "writable-etc",
        "writable-etc": "private-etc",
        hostname: "hostname-randomize",
        "hostname-randomize": "hostname",
      }[name] ?? "",
    );
    if (rival) {
      report(entry, refused(`${name} does not go with ${rival.line.name} at ${placeOf(rival)}`));
    }
    const earlier = last.get(name);
    if (name === "net") {
      devices = value === "none" ? 0 : devices + 1;
      configured = new Set();
      if (devices > 4) report(entry, refused("firejail takes four net lines"));
    } else if ((name === "private" && value) || name === "private-home") {
      const made = entries.slice(0, name === "private" ? entries.indexOf(entry) : undefined)
        .filter(({ line }) => line.name.startsWith("mk")).map(({ line }) =>
          expand(line.value, context)
        );
      const missing = value.split(",").find((item) => {
        const path = tidy(
          expand(name === "private" || /^[/~$]/.test(item) ? item : `~/${item}`, context),
        );
        const kind = kindAt(path, context);
        return !(name === "private" ? kind === "directory" : kind) &&
          !made.some((each) => isWithin(each, path));
      });
      if (missing) {
        report(
          entry,
          refused(`${excerpt(missing)} does not exist; a mkdir line before this one would make it`),
        );
      }
    } else if (DIRECTIVES.get(name)?.[0].ofDevice) {
      if (devices === 0) report(entry, refused(`${name} needs a "net DEVICE" line before it`));
      else if (configured.has(name) && name !== "mtu" && name !== "veth-name") {
        report(entry, refused(`this device has its ${name} already`));
      }
      configured.add(name);
    } else if (name.startsWith("dbus-") && name.includes(".")) busRules.push(entry);
    else if (name.startsWith("dbus-") && value === "filter") {
      const blocker = earlier?.line.value === "none" ? earlier : last.get("nodbus");
      if (blocker) {
        report(
          entry,
          advice(
            `${excerpt(blocker.line.text)} at ${placeOf(blocker)} holds, and cannot be relaxed`,
          ),
        );
        continue;
      }
    } else if (
      /^(?:caps\.|seccomp(?:$|\.(?:32|drop|keep)))/.test(name) && value && value !== "all"
    ) {
      const key = `${name} list`;
      const replaced = last.get(key);
      if (replaced && replaced.line.value !== value) {
        report(
          replaced,
          advice(`only the last ${name} list counts, and that is at ${placeOf(entry)}`),
        );
      }
      last.set(key, entry);
    }
    last.set(name, entry);
  }
  for (const bus of ["dbus-user", "dbus-system"]) {
    const rule = busRules.find(({ line }) => line.name.startsWith(bus));
    const policy = last.get(bus) ?? last.get("nodbus");
    if (rule && !policy && isOn("dbus", context)) {
      report(rule, advice(`without "${bus} filter" this does nothing, and the whole bus is open`));
    }
    if (policy?.line.value === "filter" && !stat("/usr/bin/xdg-dbus-proxy")) {
      report(
        policy,
        ineffective("xdg-dbus-proxy is not installed, so firejail leaves the whole bus open"),
      );
    }
  }
  const wantsDevice = skipped.some(({ line }) => line.name === "net");
  for (const entry of skipped) {
    // A filter acts only on a device of the sandbox's own. Stock profiles have one in case the user adds that.
    if (!entry.line.name.startsWith("netfilter") || wantsDevice) report(entry, entry.problem);
  }
  return findings;
}

const known = new WeakMap<Profile, Finding[]>();

/** The settings that exclude each other, lack another, or are turned off on this host. */
export function findSettingConflicts(profile: Profile): readonly Finding[] {
  if (!known.has(profile)) known.set(profile, [...search(profile), ...searchRivals(profile)]);
  return known.get(profile)!;
}
