// What is bubblewrap's own. The policy's tests are in driver_bubblewrap_test.ts.

import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { Failure, runUnderPolicy } from "../../lib/mod.ts";
import { exists, put } from "../rig/files.ts";
import { eventually, processes, run, sh, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const RUN = ["firedoor-run", "--driver=bubblewrap"];
const argv = (script, ...options) => [...RUN, ...options, "sh", "-c", script];

function program(path, body) {
  Deno.chmodSync(put(path, `#!/bin/sh\n${body}\n`), 0o755);
  return path;
}

Deno.test("a missing or unusable driver is refused with the cause, and those that would work", async () => {
  await using user = throwawayUser();
  const old = program("/data/old", "echo 'bwrap: Unknown option --perms' >&2; exit 1");
  const causes = {
    "/data/gone": /BWRAP_BIN names "\/data\/gone", which is no program/,
    [old]: /Unknown option --perms"; it has to be bubblewrap 0.5/,
    "/bin/true": /ends with status 0/,
  };
  for (const [BWRAP_BIN, cause] of Object.entries(causes)) {
    const result = await user.run(argv("echo ran"), { env: { BWRAP_BIN } });
    refused(result, cause);
    assertMatch(result.stderr, /\(--driver firejail.* would work here\)/);
  }

  const withoutFirejail = { env: { FIREJAIL_BIN: "/data/gone" } };
  refused(
    await user.run(["firedoor-run", "true"], withoutFirejail),
    /--driver bubblewrap.* would work/,
  );
  refused(
    await user.run(["firedoor-run", "--driver=none", "true"]),
    /it takes firejail, bubblewrap/,
  );

  refused(
    await user.run([...RUN, "--tmp", ...RUN, "true"]),
    /namespace.*no other driver would work here/,
  );
});

Deno.test("it works where firejail cannot, and asks nothing of firejail", async () => {
  await using user = throwawayUser();
  const env = { FIREJAIL_BIN: program("/data/firejail", `touch ${user.home}/asked`) };
  const unprivileged = ["setpriv", "--no-new-privs", ...argv("echo ran; sleep 9", "--timeout=0.2")];
  const { status, stdout } = await user.run(unprivileged, { env });
  assertEquals([status, stdout, exists(user.path("asked"))], [124, "ran\n", false]);

  // As root is in a container.
  const weakRoot = (words) => run(["setpriv", "--bounding-set=-sys_admin", ...words]);
  assertEquals(succeeded(await weakRoot(argv("id -u; ! cat /etc/shadow"))), "0\n");
  refused(await weakRoot(argv("true", "--user=nobody")), /CAP_SYS_ADMIN/);
});

Deno.test("a 32-bit call kills the process, and threads still start", {
  ignore: Deno.build.arch !== "x86_64",
}, async () => {
  // mov eax, 20 (getpid); int 0x80; ret
  const script = `import ctypes, mmap, threading
worker = threading.Thread(target=lambda: print("thread", flush=True)); worker.start(); worker.join()
code = mmap.mmap(-1, 8, prot=7); code.write(bytes.fromhex("b814000000cd80c3"))
ctypes.CFUNCTYPE(None)(ctypes.addressof(ctypes.c_char.from_buffer(code)))()`;
  const python = ["/usr/bin/python3", "-c", script];
  succeeded(await run(python));

  const { stdout, signal } = await runUnderPolicy({ driver: "bubblewrap" }, python);
  assertEquals([stdout, signal], ["thread\n", "SIGSYS"]);
});

Deno.test("the command's variables are not on a command line, and do not act on bubblewrap", async () => {
  await using user = throwawayUser();
  await using running = user.start(argv("echo $TOKEN; sleep 99", "--env=TOKEN"), {
    env: { TOKEN: "hush" },
  });
  assertEquals(await eventually("the command", () => running.stdout), "hush\n");
  assert(!processes().some(({ args }) => args.join().includes("hush")));

  // With these, the loader of each program leaves a file.
  await user.run(argv("true", "--env=LD_DEBUG=libs", `--env=LD_DEBUG_OUTPUT=${user.home}/log`));
  assertEquals(await user.sh("ls"), "");

  const policy = { driver: "bubblewrap", env: { A: "a\0--share-net" } };
  await assertRejects(() => runUnderPolicy(policy, ["true"]), Failure, "NUL");
});

Deno.test("the user's groups open a grant, and nothing in /etc", async () => {
  await using user = throwawayUser({ ".config/firejail/rules": "rules", ".config/rc": "rc" });
  await sh(
    `groupadd team; usermod -aG team ${user.name}; install -d -g team -m 2770 /srv/team /etc/team
    echo key | tee /etc/team-key > /etc/team/key; chgrp team /etc/team-key; chmod 640 /etc/team-key`,
  );
  const asMember = (words) => run(["runuser", "-u", user.name, "--", ...words], { cwd: user.home });
  const script =
    "cat /etc/team-key /etc/team/key ~/.config/firejail/rules ~/.config/rc; touch /srv/team/a";

  const granted = await asMember(argv(script, "--write=/srv/team", "--read=."));
  assertEquals([succeeded(granted), exists("/srv/team/a")], ["rc", true]);
  assertEquals(succeeded(await asMember(["sh", "-c", script])), "key\nkey\nrulesrc");
});

Deno.test("root cannot change the host's devices, and reads a grant of another user's", async () => {
  await using user = throwawayUser({ "notes/a": "text" });
  await user.sh("chmod -R go= notes");

  // That is the mode which it has.
  const setMode = `perl -e 'chmod 0666, "/dev/zero" or die $!'`;
  assertMatch((await run(argv(setMode))).stderr, /Read-only file system/);
  const backup = argv(`cat ${user.home}/notes/a /etc/shadow`, `--read=${user.home}/notes`);
  const { status, stdout } = await run(backup);
  assertEquals([status, stdout], [1, "text"]);
});

Deno.test("a home may be missing, behind a link or in a system folder, and an account in a directory", async () => {
  const look = argv('id -un; cat ~/secret; touch "$TMPDIR/a"');

  await using inSystem = throwawayUser({ secret: "mine" }, { home: "/usr/home/ann" });
  assertEquals(succeeded(await inSystem.run(look)), `${inSystem.name}\n`);

  await sh("mkdir /srv/homes; ln -s /srv/homes /home/linked");
  await using linked = throwawayUser({ secret: "mine" }, { home: "/home/linked/bob" });
  assertEquals(succeeded(await linked.run(look)), `${linked.name}\n`);
  assertEquals(await linked.sh(`${RUN.join(" ")} --read secret cat ~/secret`), "mine");

  const asNobody = (words) => run(["runuser", "-u", "nobody", "--", ...words], { cwd: "/" });
  assertEquals(succeeded(await asNobody(look)), "nobody\n");

  await sh("sed -i -E 's/^(passwd|group):.*/& extrausers/' /etc/nsswitch.conf");
  await using listed = throwawayUser({}, { database: "/var/lib/extrausers" });
  assertEquals(succeeded(await listed.run(argv("id -un; id -gn"))), `${listed.name}\n`.repeat(2));
});

Deno.test("a timeout gives every process its time, also without Perl and where /proc hides processes", async () => {
  await using user = throwawayUser();
  await sh("mv /usr/bin/perl /usr/bin/perl.away; mount -t proc -o hidepid=2 proc /proc");
  await using _ = { [Symbol.asyncDispose]: () => sh("umount /proc; mv /usr/bin/perl{.away,}") };

  const tidy = `trap "sleep 0.3; echo bye; exit" TERM; while :; do sleep 0.1; done`;
  const words = argv(`setsid sh -c '${tidy}' & sleep 99`, "--timeout=0.4", "--kill-after=1m");
  const { status, stdout } = await user.run(words, { timeout: 30_000 });
  assertEquals([status, stdout, user.processes()], [124, "bye\n", []]);
});

Deno.test("what --dry-run prints builds the same sandbox in bash", async () => {
  await using user = throwawayUser({ "it's/.keep": "", secret: "mine" });
  const words = argv(
    "cat ~/secret; grep Seccomp: /proc/self/status; echo $A",
    "--dry-run",
    "--env=A=a b",
    "--write=it's",
    "--cwd=it's",
  );
  const printed = succeeded(await user.run(words));
  assertEquals(
    await user.sh(`{ ${printed} } 3<&0 4>&1 5> /dev/null 6> /dev/null`),
    "Seccomp:\t2\na b\n",
  );
});

Deno.test("where others cannot list /etc, root's command still gets its public files alone", async () => {
  using cleanup = new DisposableStack();
  cleanup.defer(() => Deno.chmodSync("/etc", 0o755));
  Deno.chmodSync("/etc", 0o711);

  const script = "head -c4 /etc/passwd; head -c4 /etc/shadow";
  for (const driver of ["firejail", "bubblewrap"]) {
    const { stdout } = await run(["firedoor-run", `--driver=${driver}`, "sh", "-c", script]);
    assertEquals(stdout, "root", driver);
  }
});
