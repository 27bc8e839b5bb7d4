// The released commands say what is expected, and today's have to agree. Additions are free.

import { assert, assertEquals } from "@std/assert";
import { brokered, handler, outcome, target } from "../rig/broker.ts";
import { lostFields } from "../rig/fields.ts";
import { put } from "../rig/files.ts";
import { answering, BRIDGE, CONFIG, surroundings } from "../rig/network.ts";
import { run, sh, succeeded } from "../rig/process.ts";
import { installRelease, PREFIX, RELEASED_SOURCE } from "../rig/release.ts";
import { throwawayUser } from "../rig/user.ts";

const RELEASED = await installRelease();
const COMMANDS = [...Deno.readDirSync(`${RELEASED}/bin`)].map(({ name }) => name);
const root = { run };
await surroundings();

/** Runs a shell line with the commands of one prefix. */
const call = (who, prefix, line) =>
  who.run(["bash", "-c", `PATH=${prefix}/bin:/usr/bin:/bin:/usr/sbin:/sbin; ${line}`]);

/** Runs a line with the released commands and with today's, side by side. */
async function callBoth(who, line) {
  const [released, today] = await Promise.all([call(who, RELEASED, line), call(who, PREFIX, line)]);
  return { line, released, today };
}

/** The same for lines that change the machine: all with the release, then all with today's. */
async function callInTurn(who, lines) {
  const calls = lines.map((line) => ({ line }));
  for (const each of calls) each.released = await call(who, RELEASED, each.line);
  for (const each of calls) each.today = await call(who, PREFIX, each.line);
  return calls;
}

/** Checks that each call has kept its status, and its report each field. */
function assertKept(calls) {
  const broken = [];
  for (const { line, released, today } of calls) {
    if (today.status !== released.status) {
      broken.push(`${line}: status ${released.status} is now ${today.status}: ${today.stderr}`);
    } else if (line.includes("--json") && released.stdout) {
      const lost = lostFields(JSON.parse(released.stdout), JSON.parse(today.stdout));
      if (lost.length > 0) broken.push(`${line}: has lost ${lost.join(", ")}`);
    }
  }
  assertEquals(broken, []);
}

/** Checks that the calls reach these statuses and that each report was printed, so that agreeing says something. */
function assertReached(calls, statuses) {
  const reached = new Set(calls.map(({ released }) => released.status));
  assertEquals([...reached].sort((a, b) => a - b), statuses);
  assertEquals(
    calls.filter(({ line, released }) => line.includes("--json") && !released.stdout),
    [],
  );
}

const linesOf = (text) => text.trim().split(/\n\s*/);

const OPTION_ROW = /^ {2}(--[\w-]+)( [A-Z]\S*)?/gm;
const ACTION_FORM = /^(?:Usage:| {6}) firedoor-\w+ ([a-z]+)((?: \[--[^\]]+\])*)(.*)$/gm;

/** A released command's options, each with every way to give it, and its actions. */
async function askRelease(command) {
  const ask = (...args) => run([`${RELEASED}/bin/${command}`, ...args]);
  const help = succeeded(await ask("--help"));

  const options = new Map();
  for (const [, flag, value] of help.split(/^Options:|^Examples:/m)[1].matchAll(OPTION_ROW)) {
    if (!value) {
      options.set(flag, [flag]);
      continue;
    }
    const { status, stderr } = await ask(`${flag}=1`, `${flag}=1`, "--help");
    const choices = /it takes (.*) \(/.exec(stderr)?.[1].split(", ");
    const isRepeatable = status === 0;
    options.set(
      flag,
      choices?.map((each) => `${flag} ${each}`) ?? [`${flag} 1${isRepeatable ? ` ${flag}=1` : ""}`],
    );
  }

  const actions = Array.from(help.matchAll(ACTION_FORM), ([, name, flags, operands]) => ({
    name,
    flags: flags.match(/--[\w-]+/g),
    operands: operands.replace(/\[[^\]]*\]|\.\.\./g, "").replace(/\S+/g, "absent"),
  }));
  return { options, actions };
}

Deno.test("each released option is accepted, with each of its choices and by each of its actions", async () => {
  await using user = throwawayUser();
  const calls = [];

  for (const command of COMMANDS) {
    const { options, actions } = await askRelease(command);
    const ways = [...options.values()];
    const rounds = Math.max(...ways.map((each) => each.length));
    for (let round = 0; round < rounds; round++) {
      const all = ways.map((each) => each[round % each.length]).join(" ");
      succeeded(await user.run(["bash", "-c", `${command} ${all} -h`]));
    }

    for (const { name, flags, operands } of actions) {
      for (const flag of flags) {
        calls.push(
          await callBoth(
            user,
            `${command} ${name} ${options.get(flag)[0]} ${operands} > /dev/null`,
          ),
        );
      }
    }
  }

  assert(calls.length > 50, `only ${calls.length} calls were found in the help`);
  assertKept(calls);
});

const USER_CALLS = linesOf(`
  firedoor-open --viewer cat doc.txt
  firedoor-open --viewer sh --viewer-arg=-c --viewer-arg='exit 7' --write --x11 none -- doc.txt
  firedoor-open --viewer cat - < doc.txt
  firedoor-open --viewer cat absent
  firedoor-open --viewer absent doc.txt
  firedoor-open --viewer ./doc.txt doc.txt
  firedoor-open --no-such-option
  firedoor-run --read doc.txt --write out --cwd out --env A=b --inherit-env --net --file-size 1M --cpu-time 9 true
  firedoor-run --base-dir out --memory 1G --processes 99 --silent-ok --lock $$ sh -c 'exit 7'
  firedoor-run --json --max-output 1K echo text
  firedoor-run --json sh -c 'kill -KILL $$'
  firedoor-run --json --timeout 0.5s --kill-after 1s sleep 99
  firedoor-run --idle-timeout 500ms sleep 99
  firedoor-run --timeout soon true
  firedoor-run --read absent true
  firedoor-run ./doc.txt
  firedoor-run absent
  firedoor-run
  firedoor-broker --profile plain.profile --allow 'launch true' --log log.$$ sh -c 'exit 7'
  firedoor-broker --allow 'no such rule' true
  firedoor-broker absent
  firedoor-shim true
  firedoor-check --viewer cat --json
  FIREJAIL_BIN=/absent firedoor-check --viewer cat --json
  firedoor-check operand
  firedoor-mime status --json .pdf doc.txt
  firedoor-mime register --dry-run --viewer cat --viewer-arg=-n --x11 none .pdf
  firedoor-mime register --viewer absent .pdf
  firedoor-mime wrap --dry-run --broker cat
  firedoor-mime no-such-action
  firedoor-profile explain --json good.profile
  firedoor-profile explain --flat --firejail-version 0.9.80 good.profile
  firedoor-profile explain bad.profile
  firedoor-profile why --json good.profile ~/.ssh
  firedoor-profile why --json good.profile doc.txt
  firedoor-profile lint --json bad.profile
  firedoor-profile lint good.profile
  firedoor-profile tighten --profile plain.profile --check true --deadline 1s --output out/tight sleep 99
  firedoor-profile why good.profile
  firedoor-net no-such-action
  firedoor-net down
  firedoor-service stop`);

Deno.test("a user's calls, good and bad, keep their statuses and their reports' fields", async () => {
  await using user = throwawayUser({
    "doc.txt": "text\n",
    "out/file": "",
    ".ssh/id": "",
    "good.profile":
      "include disable-common.inc\nrlimit-nofile 999\nprivate-lib\n#firedoor url https\n",
    "plain.profile": "noroot\n",
    "bad.profile": "blaklist /a\n",
  });

  const calls = [];
  for (const line of USER_CALLS) calls.push(await callBoth(user, line));

  assertKept(calls);
  assertReached(calls, [0, 1, 2, 4, 7, 124, 125, 126, 127, 137]);
});

const ROOT_CALLS = linesOf(`
  firedoor-net status --json
  firedoor-net up --json
  firedoor-net status --json
  firedoor-net up --config /absent
  firedoor-service status --json www
  firedoor-service shell www true
  firedoor-service start www
  firedoor-service status --json www
  firedoor-service shell www -- sh -c 'exit 9'
  firedoor-service restart --dry-run www
  firedoor-service start dies
  firedoor-service status dies
  firedoor-service start missing
  firedoor-service start --config /absent
  firedoor-service status absent
  firedoor-service unit www --install --uninstall
  firedoor-service bootstrap --dry-run --suite stable --mirror http://127.0.0.1/ rooted
  firedoor-service stop
  firedoor-net down --json`);

Deno.test("root's calls keep their statuses and their reports' fields", async () => {
  const jails = {
    www: `publish = ["8080:80"]\ncommand = ${JSON.stringify(answering("www", 80))}`,
    dies: `command = ["false"]`,
    missing: `command = ["absent"]`,
    rooted: `chroot = "/data/root"\npackages = ["hello"]`,
  };
  const tables = Object.entries(jails).map(([name, keys], at) =>
    `[jail.${name}]\nip = "10.10.20.1${at}"\n${keys}\n`
  );
  put(CONFIG, BRIDGE + tables.join(""));

  const calls = await callInTurn(root, ROOT_CALLS);

  assertKept(calls);
  assertReached(calls, [0, 1, 2, 3, 4, 5, 6, 7, 9]);
});

Deno.test("the released examples of jails.toml are read, and today's down undoes the released up", async () => {
  const page = Deno.readTextFileSync(`${RELEASED_SOURCE}/docs/jails.md`);
  const examples = [
    put("/data/manual.toml", /^```toml\n([^]*?)^```/m.exec(page)[1]),
    `${RELEASED_SOURCE}/profiles/jails-lighttpd.toml`,
    `${RELEASED_SOURCE}/profiles/jails-apache-postgresql.toml`,
  ];
  const network = () =>
    sh("ip -br link; sysctl net.ipv4.ip_forward; iptables-save | grep -c FIREDOOR || true");
  const before = await network();

  for (const config of examples) {
    await sh(
      `${RELEASED}/bin/firedoor-net up --config "$1"; firedoor-net up --dry-run --config "$1"`,
      config,
    );
    assert(await network() !== before);
    await sh("firedoor-net down");
    assertEquals(await network(), before);
  }
});

Deno.test("the released shim gets from today's broker what it gets from its own", async () => {
  await using user = throwawayUser({
    "Downloads/a.txt": "download\n",
    ".config/firejail/firedoor/viewers.conf": "text/plain = true\n",
  });
  target("show", `cat "$@"; exit 7`);
  target("trapper", `trap 'exit 9' HUP; echo ready; while :; do sleep 0.1; done`);
  target("reader", `echo "$1" > /data/out/link`);
  handler("news", "reader %u");
  const rules = [
    "launch show wait option=-n",
    "launch trapper wait",
    "open text/plain",
    "url news",
  ];
  const script = `shim=${RELEASED}/lib/firedoor/firedoor-shim
    echo piped | $shim show -n Downloads/a.txt -; echo "launch $?"
    $shim show --unlisted; echo "refusal $?"
    $shim xdg-open Downloads/a.txt; echo "open $?"
    $shim xdg-open news:a; echo "url $?"
    $shim trapper > /tmp/said &
    until grep -qs ready /tmp/said || ! kill -0 $!; do sleep 0.1; done
    sleep 0.2; kill -HUP $!; wait $!; echo "signal $?"`;
  const [broker, ...args] = brokered(rules, script);
  const talkTo = async (prefix) =>
    succeeded(await user.run([`${prefix}/bin/${broker}`, ...args])) + await outcome("link");

  const expected = await talkTo(RELEASED);
  assert(
    expected.endsWith("piped\nlaunch 7\nrefusal 125\nopen 0\nurl 0\nsignal 9\nnews:a\n"),
    expected,
  );
  assertEquals(await talkTo(PREFIX), expected);
});
