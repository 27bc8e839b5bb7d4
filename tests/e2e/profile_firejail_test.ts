// firedoor-profile against real firejail.

import { assert, assertEquals } from "@std/assert";
import { firejailConfig, put } from "../rig/files.ts";
import { succeeded } from "../rig/process.ts";
import { fc } from "../rig/property.ts";
import { inPairs, probeCommand, stockProfiles } from "../rig/stock.ts";
import { throwawayUser } from "../rig/user.ts";

/** Firejail reads its profile, and then stops at the unknown option. */
async function load(user, profile) {
  const { stderr } = await user.run([
    "firejail",
    "--ignore=quiet",
    `--profile=${profile}`,
    "--stop-here",
  ]);
  return {
    loads: stderr.includes("--stop-here"),
    files: stderr.match(/(?<=^Reading profile ).*/gm) ?? [],
    stderr,
  };
}

Deno.test("the files read, and their order, are firejail's", async () => {
  await using user = throwawayUser({
    ".config/firejail/globals.local": "include mine.inc\nignore include disable-xdg.inc\n",
    ".config/firejail/mine.inc": "nice 1\n",
    ".config/firejail/disable-shell.inc": "nice 2\n",
    "disable-common.local": "nice 3\n",
  });
  await inPairs(stockProfiles(100), async (name) => {
    const real = await load(user, `/etc/firejail/${name}.profile`);
    const ours = await user.run(["firedoor-profile", "explain", "--json", `${name}.profile`]);
    assertEquals(ours.status === 0, real.loads, `${name}: ${ours.stderr}${real.stderr}`);
    if (!real.loads) return;
    // Firejail announces a file at its first line.
    const files = JSON.parse(ours.stdout).files.filter((file) =>
      /^\s*[^#\s]/m.test(Deno.readTextFileSync(file))
    );
    assertEquals(files, real.files.map(user.path), name);
  });
});

Deno.test("stock profiles and ours get an error only where firejail refuses them", async () => {
  await using user = throwawayUser();
  const folders = ["/etc/firejail", "/usr/local/share/firedoor/profiles", "/opt/src/profiles"];
  const findings = JSON.parse(
    (await user.run(["firedoor-profile", "lint", "--json", ...folders])).stdout,
  );
  assertEquals(findings.filter(({ file }) => file.includes("firedoor-")), []);
  for (const { file, message } of findings.filter(({ severity }) => severity === "error")) {
    assert(!(await load(user, file)).loads, `${file}: ${message}`);
  }
});

const LINES =
  `blacklist \${HOME}/a b;noblacklist ~/x*;read-only /srv;read-write \${RUNUSER}/a;noexec /tmp;whitelist \${DOWNLOADS}
  whitelist /var/lib/x;whitelist-ro ~/w;nowhitelist /opt/a;blacklist \${PATH}/nc;mkdir \${HOME}/m;mkfile /tmp/f;tmpfs ~/m
  private;private-tmp;private-dev;private-cache;private-cwd;private-bin true,ls;private-etc hosts,passwd;writable-etc
  private-opt a;private-home m;private ~/m;disable-mnt;bind /srv,/mnt;caps;caps.drop all;caps.keep chown,setuid;nonewprivs
  noroot;nogroups;seccomp;seccomp.drop mount,@clock;seccomp !chroot;seccomp-error-action EPERM;protocol unix,inet
  restrict-namespaces net,mnt;memory-deny-write-execute;dbus-user none;dbus-system none;dbus-user.talk org.a.B;nodbus
  dbus-system.call org.a.B=org.a.C.*@/org/a;rlimit-nofile 999;rlimit-fsize 10m;rlimit-as 9g;timeout 00:10:00;cpu 0;nice 5
  env A=b;rmenv A;name jail;hostname box;hosts-file /etc/hosts;dns 10.0.0.1;dns ::1;net none;netfilter;ip 10.0.0.2;mtu 1500
  netfilter /etc/firejail/nolocal.net;nosound;no3d;shell none;keep-fd 3,4;tab;quiet;include disable-xdg.inc;include a.local
  ignore noroot;ignore blacklist;?HAS_NET: nosound;?HAS_APPIMAGE: bogus;?BROWSER_DISABLE_U2F: nou2f;overlay;cgroup /x`
    .split(/;|\n */);

const mangled = fc.tuple(
  fc.constantFrom(...LINES),
  fc.nat(),
  fc.constantFrom("", "", ...' \t,#x9$!{"=:/', "..", "\r"),
  fc.nat(1),
)
  .map(([line, place, piece, dropped]) => {
    const at = place % (line.length + 1);
    return line.slice(0, at) + piece + line.slice(at + dropped);
  });

Deno.test("on generated profiles, lint finds a refusal exactly where firejail does", async () => {
  await using user = throwawayUser();
  using _ = firejailConfig("restricted-network no");
  const good = fc.array(fc.constantFrom(...LINES), { maxLength: 2 });
  const numRuns = Deno.env.get("FULL_SWEEP") ? 2000 : 400;
  const profiles = fc.sample(fc.tuple(good, mangled), { seed: 1, numRuns }).map((parts) =>
    parts.flat().join("\n")
  );
  const wrong = [];
  let refusals = 0;
  profiles.forEach((text, index) => put(`/data/${index}.profile`, text + "\n"));
  const findings = JSON.parse(
    (await user.run(["firedoor-profile", "lint", "--json", "/data"])).stdout,
  );
  for (const [index, text] of profiles.entries()) {
    const file = `/data/${index}.profile`;
    const lines = findings.filter((each) => each.file === file && each.kind === "refused").map((
      { line },
    ) => line);
    const { status, stderr } = await user.run(["firejail", `--profile=${file}`, "true"]);
    await user.sh("rm -rf ~/*");
    // A profile that loads may still leave the program no way to start.
    const isRefused = status !== 0 &&
      !/shared libraries|enter home|no suitable|Cannot start app|: 13[4-9]$/.test(
        `${stderr}: ${status}`,
      );
    const named = Number(/line (\d+) in \/data/.exec(stderr)?.[1]);
    if (isRefused) refusals++;
    if (isRefused !== lines.length > 0 || (named && !lines.includes(named))) {
      wrong.push({ text, lines, stderr });
    }
  }
  assertEquals(wrong, []);
  assert(
    refusals > profiles.length / 4 && refusals < profiles.length * 0.9,
    `${refusals} were refused`,
  );
});

const PLANTED =
  `~/notes.txt ~/Documents/a ~/Downloads/a ~/Pictures/a ~/Music/a ~/.ssh/id ~/.gnupg/a ~/.bashrc ~/.bash_history
  ~/.mozilla/a ~/.cache/a ~/.config/a ~/.config/autostart/a ~/.config/firejail/a ~/.config/pulse/a ~/.config/dconf/user
  ~/.local/share/applications/a ~/.fonts/a ~/bin/a ~/a.kdbx /tmp/a /var/tmp/a /var/log/a /var/lib/a/b /mnt/a /media/a /srv/a/b
  /opt/a/b /data/a /dev/shm/a RUN/a RUN/gnupg/a /usr/share/a/b /usr/share/icons/a /home/other/a`
    .split(/\s+/);
const PRESENT =
  `/etc/login.defs /etc/shadow /etc/os-release /etc/fonts/fonts.conf /bin/sh /usr/bin/perl /usr/bin/ls /sbin/ip
  ~/link ~/Downloads/link ~/Downloads /tmp`.split(/\s+/);

const PROBE = `const can = (act) => { try { return act() ?? true; } catch { return false; } };
  console.log(JSON.stringify(JSON.parse(Deno.readTextFileSync(import.meta.dirname + "/paths")).map(([path, mark]) => {
    const isFolder = can(() => Deno.statSync(path).isDirectory);
    const seen = can(() => isFolder ? Deno.statSync(path + "/a").isFile : Deno.readFileSync(path).length === mark);
    const write = () => Deno.openSync(isFolder ? path + "/new" : path, { append: true, create: isFolder }).close();
    return !seen ? "hidden" : can(write) ? "writable" : "read-only";
  })));`;

Deno.test("why agrees with a probe in the real sandbox for 99% of 1,000 pairs", async () => {
  await using user = throwawayUser();
  const real = (path) => path.replace("~", user.home).replace("RUN", user.runtimeDir);
  user.write(Object.fromEntries(PLANTED.map((path) => [real(path), "canary"])));
  await user.sh("ln -s Documents/a link; ln -s /data/a Downloads/link");
  const paths = [...PLANTED, ...PRESENT].map(real);
  const probe = await probeCommand(PROBE);
  put(
    "/usr/local/lib/probe/paths",
    JSON.stringify(paths.map((path) => [path, Deno.statSync(path).size])),
  );
  const wrong = [];
  let pairs = 0;
  for (const name of stockProfiles(27)) {
    const found = await user.run([
      "dbus-run-session",
      "firejail",
      "--quiet",
      `--profile=${name}`,
      ...probe,
    ]);
    if (found.status !== 0) continue;
    const answers = succeeded(await user.run(["firedoor-profile", "why", name, ...paths])).split(
      /^(?=\w)/m,
    );
    JSON.parse(found.stdout).forEach((access, index) => {
      pairs++;
      if (answers[index].split(" ")[0] !== access) {
        wrong.push(`${name}: is ${access}, not ${answers[index]}`);
      }
    });
  }
  console.log(`${pairs - wrong.length} of ${pairs} pairs agree\n${wrong.join("")}`);
  assert(pairs >= 1000 && wrong.length <= pairs / 100);
});

Deno.test("a flat profile builds the same sandbox as the one it came from", async () => {
  await using user = throwawayUser({ "Downloads/a": "", ".ssh/id": "", "Documents/a": "" });
  for (const name of ["default", "firefox", "wget"]) {
    const flat = put(
      "/data/flat.profile",
      succeeded(await user.run(["firedoor-profile", "explain", "--flat", name])),
    );
    assert(!/^(include|ignore|\?)/m.test(Deno.readTextFileSync(flat)));
    const look = async (profile) =>
      succeeded(
        await user.run([
          ...[
            "dbus-run-session",
            "firejail",
            "--quiet",
            "--private-bin=cat",
            `--profile=${profile}`,
          ],
          ...["cat", "/proc/self/mounts", "/proc/self/status"],
        ]),
      ).match(/^(?:Cap|Seccomp|NoNew).*|^\S+ \/\S* \S+ \w+/gm).sort();
    assertEquals(await look(flat), await look(name));
  }
});
