// The checks of devices, namespaces and addresses. Each takes what firejail's own parser takes.

import { excerpt } from "../../../failure.ts";
import { nearest } from "../../config/nearest.ts";
import { refused } from "../finding.ts";
import { type Check, matching } from "./check.ts";
import { kindAt } from "./check_path.ts";

/** As `sscanf` reads one: a number may have a space and a plus before it; anything may follow. */
const IPV4_START = /^ ?\+?(\d+)\. ?\+?(\d+)\. ?\+?(\d+)\. ?\+?(\d+)/;
const UNICAST_MAC_START = /^[\da-f]?[02468ace](?::[\da-f]{1,2}){5}/i;

/** An IPv4 address as a number. */
function parseIpv4(value: string): number | undefined {
  const bytes = IPV4_START.exec(value)?.slice(1).map(Number);
  if (!bytes || bytes.some((byte) => byte > 255)) return undefined;
  return bytes.reduce((sum, byte) => sum * 256 + byte);
}

function isIpv4(value: string): boolean {
  return parseIpv4(value) !== undefined;
}

function isIpv6(value: string): boolean {
  const [address, prefixLength = "0"] = value.split("/");
  const isPrefixTooLong = parseInt(prefixLength) > 128;
  return URL.canParse(`http://[${address}]`) && !isPrefixTooLong;
}

/** An IPv4 address, or one of `words`. */
export function address(...words: string[]): Check {
  return matching(
    (value) => words.includes(value) || isIpv4(value),
    [...words, "an IPv4 address"].join(" or "),
  );
}

/** An address of either family, or one of `words`. */
export function anyAddress(...words: string[]): Check {
  return matching(
    (value) => words.includes(value) || isIpv4(value) || isIpv6(value),
    [...words, "an IP address"].join(" or "),
  );
}

/** The argument of `iprange`. */
export const addressRange: Check = matching((value) => {
  const [low, high] = value.split(",").map(parseIpv4);
  return low !== undefined && high !== undefined && low < high;
}, "two rising IPv4 addresses with a comma between");

/** The argument of `mac`. */
export const macAddress: Check = matching(UNICAST_MAC_START, "a MAC address that is not multicast");

/** The argument of `mtu`. */
export const packetSize: Check = matching((value) => {
  const bytes = parseInt(value);
  return bytes >= 576 && bytes <= 9198;
}, "576 to 9198");

/** The argument of `netns`. */
export const namespaceName: Check = ({ value }, setup) => {
  const isName = !value.includes("/") && !value.includes("..");
  if (isName && kindAt(`/var/run/netns/${value}`, setup, { followLinks: false })) return undefined;
  return refused(`there is no network namespace ${excerpt(value)}`);
};

/** The argument of `net`. */
export const deviceName: Check = ({ value }, setup) => {
  if (value === "lo") return refused("a sandbox cannot join lo; it has one of its own", "net none");
  if (!value.includes("/") && kindAt(`/sys/class/net/${value}`, setup)) return undefined;

  const meant = nearest(value, ["none"]);
  return refused(`this host has no network device ${excerpt(value)}`, meant && `net ${meant}`);
};
