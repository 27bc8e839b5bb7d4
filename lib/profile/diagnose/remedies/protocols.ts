// One more kind of socket for `protocol`.

import { ActiveDirectives } from "../../../shared/profile_reader/active_directives.ts";
import type { Profile } from "../../../shared/profile_reader/resolve.ts";
import type { Wall } from "../walls.ts";
import type { Opening } from "./opening.ts";
import { subjectsOf, type Use } from "./uses.ts";

/** Firejail's protocols, by the kernel's number for each. */
const FAMILIES = new Map([
  ["1", { name: "unix", opens: "local sockets, to the services that the sandbox can see" }],
  ["2", { name: "inet", opens: "IPv4 sockets, to any host that the sandbox can reach" }],
  ["10", { name: "inet6", opens: "IPv6 sockets, to any host that the sandbox can reach" }],
  ["16", { name: "netlink", opens: "netlink sockets, which tell of devices and the network" }],
  ["17", { name: "packet", opens: "raw packet sockets, for a program that has the right to them" }],
  ["31", { name: "bluetooth", opens: "Bluetooth sockets" }],
]);

/** An opening for each kind of socket that was used and is not listed. */
export function protocolOpenings(wall: Wall, uses: readonly Use[], profile: Profile): Opening[] {
  const listed = new ActiveDirectives(profile).sum("protocol");

  // Lines add up, unless a later one takes something off again.
  const undoing = wall.entries.filter(({ line }) => /[=-]/.test(line.value));
  const spell = (names: readonly string[]) => {
    if (undoing.length === 0) return [`protocol ${names.join(",")}`];
    return [`protocol ${[...listed, ...names].join(",")}`, "ignore protocol"];
  };

  return subjectsOf("family", uses)
    .flatMap((number) => FAMILIES.get(number) ?? [])
    .filter(({ name }) => !listed.includes(name))
    .map(({ name, opens }) => ({
      gaps: [{ key: "protocol", item: name, spell, opens }],
      walls: [wall],
      clue: name,
    }));
}
