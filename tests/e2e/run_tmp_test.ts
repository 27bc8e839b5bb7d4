import { assert, assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { runUnderPolicy } from "../../lib/mod.ts";
import { exists } from "../rig/files.ts";
import { run, sh, succeeded } from "../rig/process.ts";
import { odt } from "../rig/samples.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const argv = (options, script) => ["firedoor-run", ...options.split(" "), "sh", "-c", script];

Deno.test("--tmp is writable, private and thrown away, and grants in it still hold", async () => {
  await using user = throwawayUser({ "/tmp/shown": "shown", "/tmp/hidden": "hidden" });
  const script = "cat - /tmp/shown /tmp/hidden; echo a > /tmp/shown; echo $TMPDIR > /tmp/new";
  const words = argv("--tmp --read /tmp/shown", `${script}; cat /tmp/new`);
  assertEquals(await user.sh('printf input | "$@" 2> /dev/null', ...words), "inputshown/tmp\n");
  assertEquals([exists("/tmp/new"), user.read("/tmp/shown")], [false, "shown"]);

  refused(await user.run(argv("--tmp --read /tmp", "true")), /both show \/tmp/);
  refused(await user.run(argv("--tmp-size 1G", "true")), /no private \/tmp/);
  refused(await user.run(argv("--tmp --tmp-size 9", "true")), /1M or more/);
});

Deno.test("a user's command is ended when /tmp outgrows its size, in whatever way", async () => {
  await using user = throwawayUser();
  const fills = [
    "head -c 20M /dev/zero > /tmp/a",
    "exec 3> /tmp/a; rm /tmp/a; head -c 20M /dev/zero >&3",
    "cd /tmp; seq 5000 | xargs touch",
  ];
  for (const fill of fills) {
    const { status, stderr } = await user.run(argv("--tmp --tmp-size 8M", `${fill}; sleep 9`));
    assertEquals(status, 137, fill);
    assertMatch(stderr, /^firedoor-run: .*\/tmp .*--tmp-size$/m);
  }

  const overflows = async (size) => {
    const script = `fallocate -l ${size} /tmp/a; sleep 0.3`;
    return JSON.parse((await user.run(argv("--tmp --json", script))).stdout).tmpOverflowed;
  };
  assertEquals([await overflows("100M"), await overflows("1025M")], [false, true]);
});

Deno.test("when root starts the run, /tmp is full at its size", async () => {
  const fill = ["sh", "-c", "head -c 20M /dev/zero > /tmp/a; wc -c < /tmp/a"];
  for (const user of ["root", "www-data"]) {
    const { stdout, stderr } = await runUnderPolicy({ tmp: true, tmpSize: 8 << 20, user }, fill);
    assertEquals(Number(stdout), 8 << 20);
    assertMatch(stderr, /No space left/);
  }
});

Deno.test("LibreOffice converts a document with --tmp, for a user and for www-data", async () => {
  await using user = throwawayUser({ "/data/a.odt": odt("#ff0000", "Minutes"), "out/.keep": "" });
  await sh("chmod a+rX /data /data/a.odt; install -d -o www-data /var/www/out");
  const convert = (options, folder) => [
    ...["firedoor-run", ...options, "--timeout=1m", "--read=/data/a.odt", `--write=${folder}`],
    ...["soffice", "--headless", "--convert-to", "pdf", "--outdir", folder, "/data/a.odt"],
  ];

  await user.run(convert([], user.path("out")));
  assert(!exists(user.path("out/a.pdf")));

  succeeded(await user.run(convert(["--tmp"], user.path("out"))));
  succeeded(await run(convert(["--tmp", "--user=www-data"], "/var/www/out")));
  for (const folder of [user.path("out"), "/var/www/out"]) {
    assertMatch(await sh(`mutool draw -q -F txt ${folder}/a.pdf`), /Minutes/);
  }
});

Deno.test("Java makes its temporary files with --tmp, and writes a file that was not there", async () => {
  const source = `import java.nio.file.*;
    class Job {
      public static void main(String[] args) throws Exception {
        Path scratch = Files.writeString(Files.createTempFile("job", ""), "done");
        Files.writeString(Path.of(args[0]), Files.readString(scratch));
      }
    }`;
  await using user = throwawayUser({ "Job.java": source });
  const job = ["--read=Job.java", "--write=out", "java", user.path("Job.java"), user.path("out")];

  const without = await user.run(["firedoor-run", ...job]);
  assertNotEquals(without.status, 0);
  assertMatch(without.stderr, /Read-only file system/);

  succeeded(await user.run(["firedoor-run", "--tmp", ...job]));
  assertEquals(user.read("out"), "done");
});
