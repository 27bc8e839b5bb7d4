import { assert, assertEquals } from "@std/assert";
import { loaderText } from "../../lib/install/loader.ts";
import { eventually, sh, start } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";

const CACHE = "/usr/local/lib/firedoor/code-cache";
const contents = () => sh(`find ${CACHE} -type f -exec cksum {} + -o -print | sort`);
const ignore = Deno.env.get("THROWAWAY_MACHINE") !== "bundle";

/**
 * A shell command that runs a launcher with Deno's log on, and prints what that says of the bundle's
 * compiled code: "hit" if it is found, and "Updating" if it is not, or if V8 rejects it.
 */
const hits = (script, args) =>
  `sed 's/DENO_LOG=[^ ]*/DENO_LOG=debug/' /usr/local/bin/firedoor-${script} |
    sh -s -- ${args} 2>&1 | grep 'V8 code cache.*///firedoor-' | grep -Eo 'hit|Updating' || true`;

Deno.test(
  "commands start from compiled code, and not even root's change it",
  { ignore },
  async () => {
    await using user = throwawayUser();
    const before = await contents();

    const calls = ["open --help", "open --allow=save --help", "run --help", "profile lint --help"];
    // This one ends with an error that nothing catches, at which Deno closes its databases.
    await sh(`echo 'throw 1' > /data/throws.js
      sed 's|/usr[^ ]*/start-run.js|/data/throws.js|' /usr/local/bin/firedoor-run | sh || true`);
    for (const [script, ...args] of calls.map((call) => call.split(" "))) {
      assertEquals(await user.sh(hits(script, args.join(" "))), "hit\n", script);
      assertEquals(await sh(hits(script, args.join(" "))), "hit\n", script);
    }
    assertEquals(await contents(), before);
  },
);

Deno.test("nobody waits for one who locks the installed files", async () => {
  await using user = throwawayUser();
  await sh("firedoor-run true");
  const lockAll = `import fcntl, pathlib, time
files = [open(path) for path in pathlib.Path("/usr/local/lib/firedoor").rglob("*") if path.is_file()]
for file in files: fcntl.lockf(file, fcntl.LOCK_SH)
print("locked", flush=True); time.sleep(999)`;
  await using locker = start(["/usr/bin/python3", "-c", lockAll]);
  await eventually("the locks", () => locker.stdout);

  // A lock that is refused gives EAGAIN.
  const traced =
    "strace -f -qq -e trace=fcntl -Z firedoor-run --version 2>&1 | grep -c EAGAIN || true";
  assertEquals([await user.sh(traced), await sh(traced)], ["0\n", "0\n"]);
});

Deno.test(
  "a new bundle of the same length does not get the old one's code",
  { ignore },
  async () => {
    await using user = throwawayUser();
    const path = "/usr/local/lib/firedoor/firedoor-run.js";
    const text = Deno.readTextFileSync(path).replace("job from cron", "job from CRON");
    Deno.writeTextFileSync(path, text);
    Deno.writeTextFileSync("/usr/local/lib/firedoor/start-run.js", loaderText({ path, text }));
    assert((await user.sh("firedoor-run --help")).includes("job from CRON"));
  },
);

Deno.test(
  "a damaged or missing cache costs only time",
  { ignore },
  async () => {
    await using user = throwawayUser();
    const damages = [
      "truncate -s 5000 *_v?",
      "shred -n 1 *_v?",
      "rm *-wal",
      "rm -r *-shm",
      "rm -r *",
    ];
    for (const damage of damages) {
      await sh(`cd ${CACHE} && ${damage}`);
      assertEquals(await user.sh("firedoor-run echo ran 2>&1"), "ran\n", damage);
      assertEquals(await sh("firedoor-run echo ran 2>&1"), "ran\n", damage);
    }
  },
);
