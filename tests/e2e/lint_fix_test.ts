import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { succeeded } from "../rig/process.ts";
import { fc } from "../rig/property.ts";
import { refused, throwawayUser } from "../rig/user.ts";

const OWN = ".config/firejail";
const lint = (user, ...args) => user.run(["firedoor-profile", "lint", ...args]);

/** Those of `files` that the real sandbox can read; undefined if firejail does not start. */
async function readable(user, profile, files) {
  const probe = `for f; do cat "$f" >/dev/null 2>&1 && echo "$f"; done; exit 0`;
  const { status, stdout } = await user.run(
    ["firejail", "--quiet", `--profile=${profile}`, "sh", "-c", probe, "sh", ...files],
  );
  return status === 0 ? stdout.split("\n").filter(Boolean) : undefined;
}

const CORRECTED = [
  ["  blacklist $HOME/a\t# mine", "  blacklist ${HOME}/a\t# mine"],
  [`whitelist "$HOME/my dir"`, "whitelist ${HOME}/my dir"],
  ["blacklist ${HOME}/'my dir'", "blacklist ${HOME}/my dir"],
  ["read-only ~/my\\ dir", "read-only ~/my dir"],
  ["blacklist /home/$USER/a", "blacklist ${HOME}/a"],
  ["blacklist ${HOME}.ssh", "blacklist ${HOME}/.ssh"],
  ["blacklist ~/a\u00a0", "blacklist ~/a"],
  ["blacklist ~/Tom & Jerry", "blacklist ~/Tom ? Jerry"],
  ["blaklist $HOME/a", "blacklist ${HOME}/a"],
  ["--net=none", "net none"],
  ["nosound yes", "nosound"],
  ["?HAS_NET: --nosound", "?HAS_NET: nosound"],
  ["caps.drop CAP_CHOWN, kill", "caps.drop chown,kill"],
  ["private-etc /etc/fonts,hosts", "private-etc fonts,hosts"],
  ["include disable-xdg", "include disable-xdg.inc"],
  ["include /usr/local/etc/firejail/disable-xdg.inc", "include disable-xdg.inc"],
  [
    "include disable-mgmt.inc\ninclude /etc/firejail/disable-secret.inc",
    "include disable-common.inc\n# include /etc/firejail/disable-secret.inc (now in disable-common.inc)",
  ],
  ["\ufeff# mine\r\n--noroot\r\n", "# mine\r\nnoroot\r\n"],
  ["# mine\rnet none\r#firedoor url https\r", "# mine\nnet none\n#firedoor url https\n"],
  // Guesses, and lines that would open what has been closed so far.
  ["nblacklist /a"],
  ["whitelst ~/a"],
  ["nosound no"],
  ["blacklist .git"],
  ["blacklist /home/$USER"],
  ["blacklist /a ; why"],
  ["seccomp.drop ptrase"],
  ["include disable-comon.inc"],
  ["cgroup /sys/fs/cgroup/a/tasks"],
  ["noblacklist ~/'my dir'"],
  ["private-bin sh, ls"],
  ["whitelist ~/a\rwhitelist ~/my dir\r"],
];

Deno.test("--fix makes the certain corrections, lists the rest, and --dry-run shows just that", async () => {
  await using user = throwawayUser({ "Tom & Jerry": "", "my dir/f": "" });
  for (const folder of ["fixed", "patched"]) {
    CORRECTED.forEach(([text], n) => user.write({ [`${folder}/${n}.profile`]: text }));
  }

  const dry = await lint(user, "--fix", "--dry-run", "patched");
  assertEquals(user.read("patched/0.profile"), CORRECTED[0][0]);
  succeeded(await user.run(["patch", "--binary", "-p0"], { input: dry.stdout }));

  const { status, stdout } = await lint(user, "--fix", "fixed");
  assertEquals([status, dry.status], [1, 1]);
  CORRECTED.forEach(([text, wanted], n) => {
    assertEquals(user.read(`fixed/${n}.profile`), wanted ?? text);
    assertEquals(user.read(`patched/${n}.profile`), wanted ?? text);
    assertEquals(stdout.includes(`fixed fixed/${n}.profile\n`), wanted !== undefined, text);
    assertEquals(stdout.includes(`fixed/${n}.profile:1: `), wanted === undefined, text);
  });
});

Deno.test("an old profile starts after --fix, and still hides the password stores", async () => {
  const stores = [".password-store/a", ".config/keepassxc/a", ".config/KeePass/a", ".lastpass/a"];
  const old = "include /etc/firejail/disable-passwdmgr.inc # passwords\r\nshell none\r\n";
  await using user = throwawayUser({
    ...Object.fromEntries([...stores, ".mozilla/a"].map((file) => [file, ""])),
    "alone.profile": old,
    "whole.profile": `include disable-common.inc\r\n${old}include disable-programs.inc\r\n`,
  });
  assertEquals(await readable(user, "alone.profile", stores), undefined);

  succeeded(await lint(user, "--fix", "alone.profile", "whole.profile"));
  assertEquals(await readable(user, "alone.profile", [...stores, ".mozilla/a"]), [".mozilla/a"]);
  assertEquals(await readable(user, "whole.profile", stores), []);
  assertMatch(user.read("alone.profile"), /^(?:[^\r\n]+\r\n)+$/);

  succeeded(await lint(user, "--fix", "--firejail-version=0.9.74", "whole.profile"));
  assertStringIncludes(user.read("whole.profile"), "\r\n# shell none (now the default)\r\n");
});

Deno.test("--fix writes through a link, keeps the mode, and goes on past a read-only file", async () => {
  await using user = throwawayUser({
    "dotfiles/wget.local": "--nosound\n",
    [`${OWN}/locked.profile`]: "--nosound\n",
    [`${OWN}/wide.profile`]: Uint8Array.from([
      255,
      254,
      ..."tab\n".split("").flatMap((c) => [c.charCodeAt(0), 0]),
    ]),
  });
  await user.sh(`chmod 640 dotfiles/*; chmod 444 ${OWN}/locked*; ln -s ~/dotfiles/* ${OWN}`);

  const { status, stdout, stderr } = await lint(user, "--fix", "--json", "locked", "wget", "wide");
  assertMatch(
    stderr,
    /^firedoor-profile: cannot fix ".*locked.profile": you may not write to it\n$/,
  );
  assertEquals([status, JSON.parse(stdout).filter(({ kind }) => kind === "refused").length], [
    1,
    1,
  ]);
  assertEquals(user.read("dotfiles/wget.local"), "nosound\n");
  assertEquals(user.read(`${OWN}/wide.profile`), "tab\n");
  assert(Deno.lstatSync(user.path(`${OWN}/wget.local`)).isSymlink);
  assertEquals(Deno.statSync(user.path("dotfiles/wget.local")).mode & 0o777, 0o640);
  refused(await lint(user, "--dry-run", "--json", "wget"), /does not go with/, 2);
});

const FOLDERS = ["a", "my dir", ".lastpass"];
const CANARIES = FOLDERS.map((folder) => `${folder}/f`);

/** A line as it is written, and as it is meant. */
const pathLine = fc.tuple(
  fc.constantFrom("blacklist", "blacklist", "noblacklist", "whitelist", "ignore blacklist"),
  fc.constantFrom(...FOLDERS),
  fc.constantFrom("${HOME}/%", "${HOME}/%", "${HOME}/'%'", "/home/$USER/%", "$HOME/%", '"~/%"'),
).map((
  [name, folder, form],
) => [`${name} ${form.replace("%", folder)}`, `${name} \${HOME}/${folder}`]);
const otherLine = fc.constantFrom(
  ["# a comment", ""],
  ["--private", "private"],
  ["blaklist ~/a # typo", "blacklist ${HOME}/a"],
  ["include disable-passwdmgr.inc", "blacklist ${HOME}/.lastpass"],
);

/** Only behind a wall can a correction show something. */
const walls = fc.constantFrom(
  { first: "whitelist ${HOME}/a", last: "noroot" },
  { first: "noroot", last: "blacklist ${HOME}/my dir" },
  { first: "noroot", last: "noroot" },
);
const faultyProfile = fc.record({
  walls,
  lines: fc.array(fc.oneof({ arbitrary: pathLine, weight: 6 }, otherLine), {
    minLength: 2,
    maxLength: 4,
  }),
  ending: fc.constantFrom("\n", "\r\n", "\r"),
});

Deno.test("a second --fix changes nothing, and no path that was hidden is visible", async () => {
  await using user = throwawayUser(Object.fromEntries(CANARIES.map((file) => [file, ""])));
  const numRuns = Deno.env.get("FULL_SWEEP") ? 1500 : 120;
  const samples = fc.sample(faultyProfile, { seed: 1, numRuns });
  samples.forEach(({ walls: { first, last }, lines: between, ending }, n) => {
    const lines = [[first, first], ...between, [last, last]];
    const text = lines.map(([written]) => written + ending).join("");
    const meant = lines.map(([, meant]) => `${meant}\n`).join("");
    user.write({
      [`old/${n}.profile`]: text,
      [`new/${n}.profile`]: text,
      [`meant/${n}.profile`]: meant,
    });
  });

  const left = JSON.parse((await lint(user, "--fix", "--json", "new")).stdout);
  const fixed = samples.map((_, n) => user.read(`new/${n}.profile`));
  await lint(user, "--fix", "new");
  assertEquals(samples.map((_, n) => user.read(`new/${n}.profile`)), fixed);

  const compared = { old: 0, meant: 0 };
  for (const [n, text] of fixed.entries()) {
    if (text === user.read(`old/${n}.profile`)) continue;
    const before = await readable(user, `old/${n}.profile`, CANARIES);
    const after = await readable(user, `new/${n}.profile`, CANARIES);
    assert(after || !before, `it no longer starts: ${text}`);

    // A profile that did not start hid nothing. Once it has no fault, it is held to its meaning.
    const isMended = !left.some(({ file }) => file.endsWith(`/${n}.profile`));
    if (!before && !isMended) continue;
    const allowed = before ?? await readable(user, `meant/${n}.profile`, CANARIES);
    assertEquals(after.filter((file) => !allowed.includes(file)), [], text);
    compared[before ? "old" : "meant"]++;
  }
  assert(compared.old >= 15 && compared.meant >= 5, JSON.stringify(compared));
});
