import { assert, assertEquals } from "@std/assert";
import { loaderText } from "../../lib/install/loader.ts";
import { exists } from "../rig/files.ts";
import { sh } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";

const CACHE = "/usr/local/lib/firedoor/cache";
const ROOT_CACHE = "/usr/local/lib/firedoor/root-cache";
const ignore = Deno.env.get("THROWAWAY_MACHINE") !== "bundle";

/**
 * A shell command that runs a launcher with Deno's log on, and prints what that says of the bundle's
 * compiled code: "hit" if it is found, and "Updating" if it is not, or if V8 rejects it.
 */
const hits = (script, args) =>
  `sed 's/DENO_LOG=[^ ]*/DENO_LOG=debug/' /usr/local/bin/firedoor-${script} |
    sh -s -- ${args} 2>&1 | grep 'V8 code cache.*///firedoor-' | grep -Eo 'hit|Updating' || true`;

Deno.test(
  "a user's commands start from the installed code, and root's from its own",
  { ignore },
  async () => {
    await using user = throwawayUser();
    const before = await sh(`sha256sum ${CACHE}/*`);

    const calls = ["open --help", "open --allow=save --help", "run --help", "profile lint --help"];
    for (const [script, ...args] of calls.map((call) => call.split(" "))) {
      assertEquals(await user.sh(hits(script, args.join(" "))), "hit\n", script);
      await sh(`umask 0; firedoor-${script} ${args.join(" ")}`);
      assertEquals(await sh(hits(script, args.join(" "))), "hit\n", script);
    }
    assertEquals(await sh(`sha256sum ${CACHE}/*`), before);
    assertEquals(await sh(`stat -c '%U %a' ${ROOT_CACHE}`), "root 700\n");
  },
);

Deno.test("root's commands work while its cache cannot be filled", { ignore }, async () => {
  const hindrances = {
    "many at once": "for each in $(seq 12); do firedoor-run echo ran & done | sort -u",
    "a limit on the size of files": "ulimit -f 40; firedoor-run echo ran",
    "a full disk": `mkdir ${ROOT_CACHE}; mount -t tmpfs -o size=300k none ${ROOT_CACHE}
      firedoor-run true; firedoor-run echo ran; umount ${ROOT_CACHE}`,
    "a damaged cache": `firedoor-run true; shred -n 1 ${ROOT_CACHE}/*_v?*; firedoor-run echo ran`,
  };
  for (const [name, script] of Object.entries(hindrances)) {
    assertEquals(await sh(`exec 2>&1; rm -rf ${ROOT_CACHE}; ${script}`), "ran\n", name);
  }
});

Deno.test("root leaves no cache in an installation of a user's", { ignore }, async () => {
  await using user = throwawayUser();
  await sh(`rm -rf ${ROOT_CACHE}; chown ${user.uid} ${CACHE}/*; firedoor-run true`);
  await sh(`chown root ${CACHE}/*`);
  assert(!exists(ROOT_CACHE));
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
    const damages = ["truncate -s 5000 *_v?", "shred -n 1 *_v?", "rm *-shm", "rm *"];
    for (const damage of damages) {
      await sh(`cd ${CACHE} && ${damage}`);
      assertEquals(await user.sh("firedoor-run echo ran 2>&1"), "ran\n", damage);
    }
  },
);
