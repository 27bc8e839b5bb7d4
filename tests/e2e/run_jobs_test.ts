import { assert, assertEquals, assertMatch } from "@std/assert";
import { runUnderPolicy } from "../../lib/mod.ts";
import { exists, put } from "../rig/files.ts";
import { eventually, run, sh, start, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const argv = (options, script) => ["firedoor-run", ...options.split(" "), "sh", "-c", script];

const MAKE_VENV = `/usr/bin/python3 -m venv --without-pip "$1"
  echo 'name = "mine"' > "$(echo "$1"/lib/python3*/site-packages)/own.py"`;
const WHICH_PYTHON = "import sys, own; print(sys.prefix, own.name)";

Deno.test("a venv's Python runs with its packages, however it is called, and shows nothing beside it", async () => {
  await using user = throwawayUser({ "app/secret": "", "bin/.keep": "" });
  await user.sh(MAKE_VENV, "app");
  const venv = user.path("app");
  await user.sh(
    `printf '#!%s\\n%s\\n' "$PWD/app/bin/python" "$1" > app/bin/tool
    printf '#!/usr/bin/env python3\\n%s\\n' "$1" > by-env
    chmod +x app/bin/tool by-env
    ln -s app current; ln -s ../app/bin/tool bin/first; ln -s first bin/second`,
    WHICH_PYTHON,
  );

  const calls = [
    `firedoor-run ~/app/bin/python -c "$1"`,
    `firedoor-run current/bin/python3 -c "$1"`,
    `PATH=~/app/bin:$PATH firedoor-run python -c "$1"`,
    `PATH=~/app/bin:$PATH firedoor-run ./by-env`,
    `firedoor-run --env PATH="$PWD/app/bin" ./by-env`,
    `firedoor-run bin/second`,
  ];
  for (const call of calls) assertEquals(await user.sh(call, WHICH_PYTHON), `${venv} mine\n`, call);

  const look = `import os; print(os.path.exists("${venv}/secret"), os.access("${venv}/lib", 2))`;
  assertEquals(await user.sh(`firedoor-run app/bin/python -c "$1"`, look), "False False\n");
});

Deno.test("a program keeps the name that it is called by, through links across folders", async () => {
  await using user = throwawayUser({ "/data/tools/multi": '#!/bin/sh\necho "$0"', "bin/.k": "" });
  await sh("chmod 755 /data/tools/multi; ln -s /data/tools/multi /srv/hop");
  await user.sh("ln -s /srv/hop bin/unpack; ln -s /bin/bash bin/rbash; ln -s bin linked");

  assertEquals(await user.sh("firedoor-run bin/unpack"), `${user.home}/bin/unpack\n`);
  assertEquals(await user.sh("firedoor-run linked/unpack"), `${user.home}/bin/unpack\n`);
  assertMatch((await user.run(["firedoor-run", "bin/rbash", "-c", "cd /"])).stderr, /restricted/);
});

Deno.test("a program that needs more is refused with the grant that makes it run", async () => {
  await using user = throwawayUser({ dos: "#!/bin/sh\r\n", lost: "#!/usr/bin/env nothing\n" });
  await user.sh(
    `mkdir -p own/bin own/lib; cp -L /usr/bin/python3 own/bin
    cp -r "$(/usr/bin/python3 -c 'import os; print(os.path.dirname(os.__file__))')" own/lib
    own/bin/python3 -m venv --without-pip --copies copied
    mkdir real; cp /bin/sh real; ln -s real link; printf '#!%s\\necho ran' "$PWD/link/sh" > script
    chmod +x script dos lost`,
  );

  const base = ["-c", "import sys; print(sys.base_prefix)"];
  const cases = [
    [["own/bin/python3", ...base], "own", `${user.home}/own\n`],
    [["copied/bin/python", ...base], "own", `${user.home}/own\n`],
    [["./script"], "real", "ran\n"],
  ];
  for (const [command, folder, output] of cases) {
    const advice = new RegExp(`; add --read ${user.path(folder)}$`, "m");
    refused(await user.run(["firedoor-run", ...command]), advice);
    assertEquals(succeeded(await user.run(["firedoor-run", "--read", folder, ...command])), output);
  }

  refused(
    await user.run(["firedoor-run", "./dos"]),
    /interpreter "\/bin\/sh\\.+" is not inst/,
    127,
  );
  refused(await user.run(["firedoor-run", "./lost"]), /interpreter "nothing" is not inst/, 127);
});

Deno.test("--write makes a missing file, and leaves none that the command has not written", async () => {
  await using user = throwawayUser({ "out/other": "hidden" });
  const script = "ls ~/out | wc -l; echo text > ~/out/new; : > ~/out/empty; ! touch ~/out/more";
  const options = "--write out/new --write out/empty --write out/unused";
  assertEquals((await user.run(argv(options, script))).stdout, "3\n");
  succeeded(await user.run(argv("--dry-run --write out/planned", "true")));
  refused(await user.run(argv("--write out/early --read gone", "true")), /no such file/);
  assertEquals(await user.sh("ls out; cat out/new"), "empty\nnew\nother\ntext\n");

  refused(await user.run(argv("--write gone/new", "true")), /cannot create "gone\/new": no such/);
  refused(await user.run(argv("--write gone/", "true")), /no such folder/);
  refused(await user.run(argv("--write /srv/new", "true")), /permission denied/);
});

Deno.test("a folder that the user may write through a group is writable, and nothing more is", async () => {
  await using user = throwawayUser({ "mine/.keep": "" });
  const shared = ["/srv/team", "/var/www/team", "/home/team"];
  await sh(
    `groupadd team; usermod -aG team ${user.name}
    install -d -g team -m 2770 ${shared.join(" ")} /tmp/team /srv/team/deep; install -d /srv/closed
    echo key > /etc/team-key; chgrp team /etc/team-key; chmod 640 /etc/team-key`,
  );
  const asMember = (words) => run(["runuser", "-u", user.name, "--", ...words], { cwd: user.home });
  assertEquals(succeeded(await asMember(["cat", "/etc/team-key"])), "key\n");

  for (const folder of shared) {
    const script = `echo text > ${folder}/new; cat /etc/team-key; ls /home
      for path in ${folder}/../x /srv/x /var/x ~/x; do touch $path && echo $path; done`;
    const { stdout } = await asMember(argv(`--write ${folder}`, script));
    assertEquals(stdout.replace("team\n", ""), `${user.name}\n`, folder);
    assertEquals(await sh(`stat -c %U:%G:%s ${folder}/new`), `${user.name}:team:5\n`);
  }
  succeeded(await asMember(argv("--write /srv/team/made", "echo a > /srv/team/made")));
  succeeded(await asMember(argv("--tmp --write /tmp/team", "echo a > /tmp/team/made")));
  assert(exists("/srv/team/made") && exists("/tmp/team/made"));

  const readOnly = "cat /srv/team/new; ! touch /srv/team/x";
  assertEquals((await asMember(argv("--read /srv/team", readOnly))).stdout, "text\n");
  assertEquals(succeeded(await asMember(argv("--write mine", "id -Gn"))), `${user.name}\n`);

  refused(await asMember(argv("--write /srv/closed", "true")), /you may not write to it/);
  refused(await asMember(argv("--write /tmp/team", "true")), /make \/tmp private/);
  refused(await asMember(argv("--read /srv/team --write /srv/team/deep", "true")), /read-only/);
});

const PRIVILEGES = "grep -E '^(Cap(Inh|Prm|Eff|Bnd|Amb)|NoNewPrivs)' /proc/self/status | cut -f2";
const NONE = `${"0000000000000000\n".repeat(5)}1\n`;

Deno.test("--user runs as any account, with or without a home, and with nothing of root's", async () => {
  await using user = throwawayUser({ secret: "mine" });
  await sh("install -d -m 777 /open");
  await using inOpen = throwawayUser({}, { home: "/open/home" });
  await sh("install -d -m 777 /srv/drop; echo root > /etc/firejail/firejail.users");
  using _ = { [Symbol.dispose]: () => Deno.removeSync("/etc/firejail/firejail.users") };

  for (const name of [user.name, inOpen.name, "www-data", "nobody"]) {
    const script = `id -un; echo $USER; ${PRIVILEGES}
      cat ${user.home}/secret /etc/shadow
      for path in ~ /tmp /run /open; do touch $path/lost && echo $path; done
      mkdir -p a/b && touch $TMPDIR/a ~/.config/a /srv/drop/${name} && echo > /srv/${name}.log`;
    await sh(`install -o ${name} /dev/null /srv/${name}.log`);
    const options = `--user ${name} --write /srv/drop --write /srv/${name}.log`;
    const { status, stdout, stderr } = await run(argv(options, script));
    assertEquals([status, stdout], [0, `${name}\n${name}\n${NONE}`], stderr);
    assertEquals(await sh(`stat -c %U /srv/drop/${name}`), `${name}\n`);
  }
  assertEquals(await sh("find /tmp /run -maxdepth 1 -name 'firedoor-[rh]*'"), "");
  assertEquals(await user.sh("ls -A"), "secret\n");

  const policy = { user: user.name, read: [user.path("secret")], write: [user.path("new")] };
  const result = await runUnderPolicy(policy, ["sh", "-c", "cat ~/secret > ~/new"]);
  assertEquals([result.stderr, await user.sh("stat -c %U new; cat new"), Deno.uid()], [
    "",
    `${user.name}\nmine`,
    0,
  ]);
});

Deno.test("--user grants only what that account can reach, and keeps the limits", async () => {
  await using user = throwawayUser();
  put("/root/open", "root's");
  await user.sh("ln -s /root/open planted");
  const as = `--user ${user.name}`;

  refused(await run(argv(`${as} --read ${user.home}/planted`, "true")), /permission denied/);
  refused(await run(argv(`${as} --write /srv`, "true")), /may not write it/);
  refused(await run(argv(`${as} --write /srv/new`, "true")), /permission denied/);
  refused(await run(argv(`${as} --base-dir /root`, "true")), /may not enter/);
  refused(await run(argv(`${as} --base-dir ${user.home}`, "true")), /could swap/);
  refused(await run(["firedoor-run", "--user", user.name, "/root/open"]), /may not enter/, 126);
  refused(await run(argv("--user gone", "true")), /no such user/);
  refused(await user.run(argv("--user root", "true")), /only root/);
  succeeded(await user.run(argv(as, "true")));

  // With these, the loader leaves a file that belongs to whoever has run a program.
  const logged = `--env LD_DEBUG=libs --env LD_DEBUG_OUTPUT=/dev/shm/loader`;
  const owners = await run(argv(`${as} ${logged}`, "stat -c %U /dev/shm/loader.* | sort -u"));
  assertEquals(succeeded(owners), `${user.name}\n`);

  const forks = "for n in 1 2 3 4 5 6 7 8; do sleep 9 & echo $n; done";
  await using idle = throwawayUser();
  assertEquals((await run(argv(`--user ${idle.name} --processes 4`, forks))).stdout, "1\n2\n3\n");
  const ended = await run(argv(`${as} --timeout 0.3`, "trap 'echo bye' TERM; sleep 9 & wait"));
  assertEquals([ended.status, ended.stdout, user.processes()], [124, "bye\n", []]);

  await using killed = start(argv(as, "mkdir -m 0 closed; pwd; sleep 99"));
  const workDir = (await eventually("the command", () => killed.stdout)).trim();
  killed.kill("SIGKILL");
  await eventually("the watchdog", () => user.processes().length === 0 && !exists(workDir));
});

Deno.test("root backs up another user's granted folder, and sees no other", async () => {
  await using user = throwawayUser({ "notes/private/a": "text", other: "hidden" });
  await using second = throwawayUser({ other: "hidden" });
  await user.sh("chmod -R go= notes");
  put("/data/backup/.keep", "");

  const script = `tar -C ${user.home} -cf /data/backup/notes.tar notes || exit
    cat ${user.home}/other ${second.home}/other /etc/shadow; touch ${user.home}/notes/x`;
  const { stdout } = await run(argv(`--read ${user.home}/notes --write /data/backup`, script));
  assertEquals([stdout, exists(user.path("notes/x"))], ["", false]);
  assertEquals(await sh("tar -xOf /data/backup/notes.tar notes/private/a"), "text");
  assertMatch(await sh("tar -tvf /data/backup/notes.tar"), new RegExp(` ${user.name}/`));

  const copy = await run(argv("--read /home --write /data/backup", "cp /etc/shadow /data/backup"));
  assertEquals([copy.status, exists("/data/backup/shadow")], [1, false]);

  assertEquals(succeeded(await run(argv("--read /home", `cat ${second.home}/other`))), "hidden");
  assertEquals(succeeded(await run(argv("--read /data/backup", PRIVILEGES))), NONE);

  // The capability would also open files by handle. Without the filter, this call is a bad address.
  const byHandle = `/usr/bin/python3 -c 'import ctypes, errno
libc = ctypes.CDLL(None, use_errno=True); libc.open_by_handle_at(-100, None, 0)
print(errno.errorcode[ctypes.get_errno()])'`;
  assertEquals(await sh(byHandle), "EFAULT\n");
  assertEquals(succeeded(await run(argv("--read /home", byHandle))), "EPERM\n");
});

Deno.test("a path that is granted through a link is there under that name, and nothing beside it", async () => {
  await using user = throwawayUser({ "dots/rc": "rc", "dots/other": "other", ".config/.keep": "" });
  await sh(`install -d -o ${user.name} /srv/own /shelf; echo rc | tee /srv/rc /shelf/rc /etc/rc`);
  const cases = [
    ["~/.rc", "~/dots/rc"],
    ["~/.config/rc", "~/.rc"],
    ["~/to-srv", "/srv/rc"],
    ["~/to-etc", "/etc/rc"],
    ["~/to-top", "/shelf", "/rc"],
    ["/srv/own/link", "~/dots/rc"],
    ["/tmp/granted-link", "~/dots/rc"],
    ["/srv/own/home", "~", "/.rc"],
  ];

  for (const [link, target, below = ""] of cases) {
    await user.sh(`ln -s ${target} ${link}`);
    const script = `cat ${link}${below}; test -e /etc/passwd && echo .; echo x >> ${link}${below}`;
    const output = await user.sh(`firedoor-run --read ${link} sh -c '${script}' 2>&- || true`);
    assertEquals(output.replaceAll("\n", ""), "rc.", link);
  }
  assertEquals(await user.sh("firedoor-run --read .rc ls ~/dots"), "rc\n");
  await user.sh("firedoor-run --write .rc sh -c 'echo -n + >> ~/.rc'");
  assertEquals(user.read("dots/rc"), "rc+");
});

Deno.test("root's command cannot change a device that is one of its streams", async () => {
  await sh("mknod -m 666 /data/null c 1 3");
  for (const [fd, redirection] of ["<", ">", "2>"].entries()) {
    const script = `cat && echo text && echo text >&2 && chmod 600 /proc/self/fd/${fd}`;
    await sh(`firedoor-run sh -c '${script}' ${redirection} /data/null`);
    assertEquals(await sh("stat -c %a /data/null"), "666\n", redirection);
  }
  assertEquals(await sh("firedoor-run stat -Lc %F /proc/self/fd/0 < /dev/null"), "fifo\n");
  await sh("firedoor-run stat -Lc %F /proc/self/fd/1 > /data/kind 2> /dev/null");
  assertEquals(await sh("cat /data/kind"), "regular empty file\n");
  const { stdout } = await runUnderPolicy({}, ["stat", "-Lc", "%F", "/proc/self/fd/0"]);
  assertEquals(stdout, "regular empty file\n");
});
