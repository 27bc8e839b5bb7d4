import { assertEquals, assertThrows } from "@std/assert";
import { Failure } from "../../lib/failure.ts";
import { packCommand } from "../../lib/firejail/pack_command.ts";
import { checkPacking, LATE_OPTION } from "../rig/packing.ts";
import { throwawayUser } from "../rig/user.ts";
// The same hosts, under a later firejail.
import "./hosts_test.ts";

const UUTILS_ENV = "/usr/lib/cargo/bin/coreutils/env";

Deno.test("a packed command arrives unchanged through uutils' env", () => checkPacking(UUTILS_ENV));

Deno.test("a word that uutils' env would split is refused, not packed", () => {
  assertThrows(() => packCommand(LATE_OPTION, UUTILS_ENV), Failure, "may split it");
});

Deno.test("empty and many arguments reach a command where env is uutils'", async () => {
  await using user = await throwawayUser();
  assertEquals(Deno.realPathSync("/usr/bin/env"), UUTILS_ENV);
  assertEquals(await user.sh(`firedoor-run printf '[%s]' a '' "b' c"`), "[a][][b' c]");
  assertEquals(await user.sh("firedoor-run echo {1..300}"), await user.sh("echo {1..300}"));
});
