// The tests that need a fresh Debian system. They share one run of debootstrap.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { exists, firejailConfig, put } from "../rig/files.ts";
import { BRIDGE, CONFIG, HOST, serveMirror, surroundings, within } from "../rig/network.ts";
import { eventually, processes, run, sh, start, succeeded } from "../rig/process.ts";
import { installRelease } from "../rig/release.ts";
import { refused } from "../rig/user.ts";

const SLOW = { timeout: 600_000 };
const service = (...args) => run(["firedoor-service", ...args], SLOW);
const mirror = serveMirror();
mirror.unref();
await surroundings();
put(
  CONFIG,
  `${Deno.readTextFileSync("profiles/jails-apache-postgresql.toml")}
  [jail.base]\nip = "10.10.20.2"\nchroot = "/jail/base"
  [jail.box]\nip = "10.10.20.3"\nchroot = "/jail/box"\npackages = ["systemd-sysv", "dbus"]
  [jail.third]\nip = "10.10.20.30"\ncommand = ["sleep", "999"]\n`,
);

Deno.test("bootstrap builds a chroot, leaves nothing after a failure, and changes nothing the second time", async () => {
  refused(
    await service("bootstrap", "base", `--mirror=${mirror.url}/gone`),
    /cannot build the chroot/,
    1,
  );
  assertEquals(await sh("ls -A /jail"), "");
  succeeded(await service("bootstrap", "base", `--mirror=${mirror.url}`));
  assertEquals(succeeded(await service("bootstrap", "base", "--dry-run")), "");
  assert(exists("/jail/base/usr/bin/apt-get"));
});

Deno.test("Apache in one chroot serves a row from PostgreSQL in another, which nobody else reaches", async () => {
  using _ = firejailConfig("chroot yes");
  for (const name of ["www", "db"]) succeeded(await service("bootstrap", name, "--from=base"));
  put(
    "/jail/www/usr/lib/cgi-bin/row",
    "#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n'; psql -At -h db -U web postgres -c 'table pets'",
  );
  await sh(`chroot /jail/www a2enmod -q cgid; cd /jail/db/etc/postgresql/*/main
    echo "listen_addresses = '*'" >> postgresql.conf; echo "host all web 10.10.20.10/32 trust" >> pg_hba.conf`);
  try {
    succeeded(await service("start"));
    const sql = "create user web; create table pets as select 'Jerry'; grant select on pets to web";
    succeeded(
      await service("shell", "db", "--", "runuser", "-u", "postgres", "--", "psql", "-c", sql),
    );
    const page = async () =>
      succeeded(await run([...within("outside"), "curl", "-sm9", `http://${HOST}/cgi-bin/row`]));
    assertEquals(await page(), "Jerry\n");
    const open = (prefix, ip) =>
      run([...prefix, "timeout", "2", "bash", "-c", `: < /dev/tcp/${ip}/5432`]).then(({ status }) =>
        status === 0
      );
    const shell = (name) => ["firedoor-service", "shell", name, "--"];
    const tries = [
      [shell("www"), "db"],
      [shell("third"), "db"],
      [within("outside"), "10.10.20.20"],
      [
        within("outside"),
        HOST,
      ],
      [[], "10.10.20.20"],
    ];
    assertEquals(await Promise.all(tries.map((each) => open(...each))), [
      true,
      false,
      false,
      false,
      false,
    ]);
    succeeded(await service("restart"));
    assertEquals(await page(), "Jerry\n");
    assertMatch(await sh("cat /jail/db/var/log/postgresql/*.log"), /database system is shut down/);
  } finally {
    await sh("firedoor-service stop; firedoor-net down");
  }
});

/** Boots systemd in a root folder, and runs shell scripts there. */
async function boot(root) {
  const group = `/sys/fs/cgroup/firedoor-test-${Deno.pid}`;
  await sh(`mountpoint -q /sys/fs/cgroup || mount -t cgroup2 none /sys/fs/cgroup; mkdir ${group}`);
  // The container goes with its control group, also when it has failed to boot.
  await using cleanup = new AsyncDisposableStack();
  cleanup.defer(async () => {
    await sh(`kill -9 $(find ${group} -name cgroup.procs -exec cat {} +) || true`);
    await machine.result;
    const isRemoved = async () =>
      (await run(["find", group, "-depth", "-type", "d", "-delete"])).status === 0;
    await eventually("the container to end", isRemoved);
  });
  const machine = start([
    "sh",
    "-c",
    `echo $$ > ${group}/cgroup.procs; exec "$@"`,
    "sh",
    "systemd-nspawn",
    "-qb",
    "--register=no",
    "--keep-unit",
    "--private-network",
    "--capability=all",
    "-D",
    root,
  ], {
    ...SLOW,
    env: { SYSTEMD_NSPAWN_API_VFS_WRITABLE: "network", SYSTEMD_SECCOMP: "0" },
  });
  const init = await eventually(
    () => machine.stderr,
    () => processes().find(({ parent, name }) => parent === machine.pid && name === "systemd"),
  );
  const inside = (script) => run(["nsenter", "-at", String(init.pid), "bash", "-ec", script], SLOW);
  await eventually(
    () => machine.stdout + machine.stderr,
    async () =>
      /running|degraded/.test((await inside("systemctl is-system-running --wait")).stdout),
    90,
  );
  return Object.assign(cleanup.move(), {
    pid: init.pid,
    sh: async (script) => succeeded(await inside(script)),
  });
}

Deno.test("under a real systemd, the unit verifies, starts, restarts after a crash and stops", async () => {
  succeeded(await service("bootstrap", "box", "--from=base"));
  succeeded(
    await run([
      "unshare",
      "-mpf",
      "--mount-proc",
      "--root=/jail/box",
      "apt-get",
      "install",
      "-qy",
      "--no-install-recommends",
      "firejail",
      "iptables",
      "iproute2",
      "lighttpd",
    ], SLOW),
  );
  await sh("cp -a /usr/local /jail/box/usr; systemctl --root /jail/box disable lighttpd");
  const config = '/etc/100% $a \\"b.toml';
  put(`/jail/box${config}`, Deno.readTextFileSync("profiles/jails-lighttpd.toml"));
  await using box = await boot("/jail/box");
  const page =
    `exec 3<> /dev/tcp/127.0.0.1/80; printf 'GET / HTTP/1.0\\r\\n\\r\\n' >&3; grep -q '200 OK' <&3`;
  assertEquals(
    await box.sh(
      `firedoor-service unit www --install --config '${config}'; systemd-analyze verify --man=no firedoor-www.service 2>&1`,
    ),
    "",
  );
  await box.sh(`systemctl enable -q --now firedoor-www || { journalctl -n 20; exit 1; }; ${page}`);
  const server = `grep -lx lighttpd /proc/[0-9]*/comm | cut -d/ -f3`;
  await box.sh(
    `kill -9 $(${server}); until [ "$(systemctl show -P NRestarts -P SubState firedoor-www | xargs)" = "1 running" ]; do sleep 0.2; [ $SECONDS -lt 30 ]; done; ${page}`,
  );
  assertEquals(
    await box.sh(`systemctl stop firedoor-www; systemctl show -P Result firedoor-www; ${server}`),
    "success\n",
  );
});

Deno.test("under a real systemd, a released unit is taken over, and ports come back after a flush", async () => {
  const released = await installRelease();
  await sh(`cp -a ${released} /jail/box/usr; systemctl --root /jail/box disable firedoor-www
    rm /jail/box/etc/systemd/system/firedoor-www.service`);
  put(`/jail/box${CONFIG}`, Deno.readTextFileSync("profiles/jails-lighttpd.toml"));
  await using box = await boot("/jail/box");
  const page =
    `timeout 1 bash -ec "exec 3<> /dev/tcp/127.0.0.1/80; printf 'GET / HTTP/1.0\\r\\n\\r\\n' >&3; grep -q '200 OK' <&3"`;
  const show = async (key) => (await box.sh(`systemctl show -P ${key} firedoor-www`)).trim();
  const status = () => box.sh("firedoor-service status || true");

  await box.sh(`${released}/bin/firedoor-service unit www --install; systemctl start firedoor-www`);
  const [first, running] = [await show("MainPID"), await status()];
  await box.sh(`ln -sf /usr/local/bin/firedoor-service ${released}/bin
    printf 'reload_signal = "HUP"\\nrestart = "always"\\n' >> ${CONFIG}
    firedoor-net up; firedoor-service start; firedoor-service reload www; ${page}`);
  assertMatch(running, /^www: running, process \d+\n$/);
  assertEquals(await status(), running);

  for (const _ofTheRelease of [true, false]) {
    await box.sh(`firedoor-service restart; ${page}`);
    assertEquals(await show("SubState"), "running");
  }
  assert(await show("MainPID") !== first);

  await box.sh("firedoor-service unit www --install; systemctl reload firedoor-www");
  assertEquals(await show("Restart"), "always");
  const cycles = () => box.sh("grep -c 'logfiles cycled' /var/log/lighttpd/error.log || true");
  await eventually("two reloads", async () => await cycles() === "2\n");

  // The rules are looked at every 2 s; the figure is in tests/bench/service_bench.ts.
  await sh(`nsenter --net --target ${box.pid} nft flush ruleset`);
  await box.sh(`until ${page}; do sleep 0.1; [ $SECONDS -lt 30 ]; done`);
  await eventually(
    "the mending in the journal",
    async () => /mended the network/.test(await box.sh("firedoor-service logs www")),
  );

  await box.sh("firedoor-service stop; sleep 2");
  assertEquals([await show("SubState"), await status()], ["dead", "www: stopped\n"]);
});

/** Makes the base chroot the root of a command, as firejail needs it. */
const ENTER =
  `mount --bind /jail/base /jail/base; cd /jail/base; mount --rbind /dev dev; mount -t proc proc proc
  mount -t sysfs sysfs sys; mount -t tmpfs -o mode=755 tmpfs run; mkdir run/lock; pivot_root . mnt; umount -l /mnt; exec "$@"`;

/** Uses every command, as an ordinary user where one would. */
const EVERY_COMMAND = `set -e; export PATH=$1/bin:$PATH; ! command -v deno
  runuser -u ann -- sh -ec 'cd; echo text > a.txt; firedoor-check --viewer cat > /dev/null
    firedoor-open --viewer cat a.txt; firedoor-run --read a.txt cat ~/a.txt; firedoor-profile why wget a.txt | sed -n "1s, .*,,p"
    firedoor-mime register --viewer cat text/plain | sed -n 1p; firedoor-mime status text/plain | grep -c ", sandboxed"
    printf "ignore include disable-shell.inc\\ninclude zathura.profile\\nprivate-bin sh" > p.profile
    firedoor-broker --log log --profile ./p.profile --allow "launch echo wait" sh -c "firedoor-shim echo shim"'
  firedoor-service start --config /a.toml; firedoor-net status --config /a.toml; firedoor-service stop; firedoor-net down`;
const USED =
  "text\ntext\nwritable\ncat opens text/plain\n1\nshim\nbr0 is up at 10.10.20.1/24, as the config says\n";

Deno.test("in a fresh system, the .deb and the tarball install, run every command, upgrade, and leave nothing", async () => {
  const [tarball, deb] = succeeded(
    await run(["deno", "task", "-q", "package", "--output=/jail/base/dist"], SLOW),
  )
    .match(/\/dist\/.*/g);
  const linted = run(["lintian", "--allow-root", "--fail-on=error", `/jail/base${deb}`], SLOW);
  put("/jail/base/a.toml", `${BRIDGE}[jail.a]\nip = "10.10.20.2"\ncommand = ["sleep", "99"]`);
  const inside = async (script, ...args) =>
    succeeded(
      await run([
        ...[
          "unshare",
          script.includes("apt-get") ? "-mpf" : "-mnpf",
          "sh",
          "-ec",
          ENTER,
          "sh",
          "env",
          "-i",
          "PATH=/usr/bin:/usr/sbin",
        ],
        ...["DEBIAN_FRONTEND=noninteractive", "bash", "-ec", script, "sh", ...args],
      ], SLOW),
    );
  await inside(
    `apt-get update -o Acquire::Languages=none; apt-get install -y --no-install-recommends ${deb} firejail-profiles
    useradd -m ann`,
  );
  assertEquals(await inside(EVERY_COMMAND, "/usr"), USED);
  const kept =
    "cd /; find home etc -type f -exec cksum {} + | sort; runuser -u ann firedoor-mime status";
  const before = await inside(
    `mkdir /etc/firedoor; echo > /etc/firedoor/viewers.conf; firedoor-mime register --system --viewer cat .c > /dev/null; ${kept}`,
  );
  assertEquals(await inside(`dpkg -i ${deb} > /dev/null; ${kept}`), before);
  const traces =
    "find / -xdev -iname '*firedoor*' ! -path '/home/*' ! -path '/dist/*' ! -path '/tmp/*'; ! grep -rs firedoor /etc";
  assertEquals(
    await inside(`rm /etc/firedoor/*; dpkg --purge firedoor > /dev/null; ${traces}`),
    "",
  );

  succeeded(await linted);

  const listing = await inside("find /usr/local");
  await inside(`tar xf ${tarball} -C /dist; /dist/*/install.sh; mv /dist /gone`);
  assertEquals(await inside(EVERY_COMMAND, "/usr/local"), USED);
  assertEquals(await inside("/gone/*/uninstall.sh; find /usr/local"), listing);
});
