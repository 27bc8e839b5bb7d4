// What Podman and Docker promise besides the policy of every driver.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { BUSYBOX, busyboxArchive, IMAGE } from "./containers.ts";
import { exists } from "./files.ts";
import { eventually, run, sh, sleep, start, succeeded } from "./process.ts";
import { refused } from "./user.ts";

const [direct, slow] = ["127.0.0.1:5000", "127.0.0.1:5001"];

/** Debian's registry on loopback. A layer that is fetched through `slow` takes `delayMs` to begin. */
async function startRegistry(delayMs) {
  const folder = Deno.makeTempDirSync();
  const settings = { storage: { filesystem: { rootdirectory: folder } }, http: { addr: direct } };
  Deno.writeTextFileSync(`${folder}/config`, JSON.stringify({ version: 0.1, ...settings }));
  const registry = start(["docker-registry", "serve", `${folder}/config`]);
  await eventually("the registry", () => registry.stderr.includes("listening"));

  const asked = [];
  const address = { hostname: "127.0.0.1", port: 5001, onListen() {} };
  const proxy = Deno.serve(address, async ({ url, method, headers }) => {
    const { pathname } = new URL(url);
    asked.push(pathname);
    if (pathname.includes("/blobs/")) await sleep(delayMs);
    return fetch(`http://${direct}${pathname}`, { method, headers });
  });
  return {
    asked,
    async [Symbol.asyncDispose]() {
      await proxy.shutdown();
      await registry[Symbol.asyncDispose]();
    },
  };
}

/** Declares the tests for one engine, which `setUpPodman` or `setUpDocker` has set up. */
export function containerTests({ engine, newUser, leftovers }) {
  const inImage = (image, ...words) => [
    "firedoor-run",
    `--driver=${engine}`,
    `--image=${image}`,
    ...words,
  ];
  const argv = (...words) => inImage(IMAGE, ...words);

  Deno.test("a missing image is pulled before the clock starts, and a kill ends the pull", async () => {
    await using user = await newUser();
    await using registry = await startRegistry(1200);
    const script = '$1 import -c "ENV FROM=image" $2 $3; $1 push $3; $1 rmi $3';
    await sh(script, engine, await busyboxArchive(), `${direct}/small`);
    const words = inImage(`${slow}/small`, "--timeout=1", "sh", "-c", "echo $FROM");

    await using killed = user.start(words);
    await eventually("the pull", () => registry.asked.some((path) => path.includes("/blobs/")));
    killed.kill("SIGKILL");
    await eventually("the pull to end", async () => (await leftovers(user)).length === 0);
    assertEquals(await user.sh(`${engine} images --quiet ${slow}/small`), "");

    assertEquals(await user.run(words), { status: 0, stdout: "image\n", stderr: "" });
    refused(await user.run(inImage(`${slow}/gone`, "true")), /cannot get the image .*unknown/);
  });

  Deno.test("the engine's failures are told apart from the command's status", async () => {
    await using user = await newUser({ "empty/file": "" });
    for (const status of [126, 127]) {
      const script = `echo "Error: mine" >&2; exit ${status}`;
      const result = JSON.parse((await user.run(argv("--json", "sh", "-c", script))).stdout);
      assertEquals([result.exitCode, result.stderr], [status, "Error: mine\n"]);
    }

    // The engine's own status for this is 127.
    await user.sh(
      `tar --owner=0 --group=0 -cf empty.tar empty; ${engine} import empty.tar localhost/empty`,
    );
    const withoutShell = await user.run(inImage("localhost/empty", "--json", "true"));
    refused(withoutShell, new RegExp(`cannot build the sandbox: ${engine} ended .*/bin/sh`));
    assertEquals(await leftovers(user), []);

    refused(await user.run(argv("firejail")), /"firejail": it is not in the image/, 127);
    refused(await user.run(argv("/etc/passwd")), /it is not executable/, 126);
  });

  Deno.test("the time that the engine takes to clear up does not count against a timeout", async () => {
    await using user = await newUser({
      slow: `#!/bin/sh\n[ "$1" != rm ] || sleep 1.5; exec ${engine} "$@"`,
    });
    const env = { [`${engine.toUpperCase()}_BIN`]: "./slow" };
    succeeded(await user.run(argv("--timeout=1", "true"), { env }));
  });

  Deno.test("a missing engine or image, and what an engine would change, are refused", async () => {
    await using user = await newUser({ "a\r\nb": "" });
    const named = (program) => ({ env: { [`${engine.toUpperCase()}_BIN`]: program } });
    refused(await user.run(argv("true"), named("/gone")), /_BIN names "\/gone".*firejail/);
    refused(await user.run(argv("true"), named("false")), /ended with status 1.*firejail/);
    refused(await user.run(argv("true"), named("true")), /does not answer as a container engine/);

    user.write({ odd: `#!/bin/sh\n[ "$1" != run ] || set -- run --odd; exec ${engine} "$@"` });
    refused(await user.run(argv("true"), named("./odd")), /unknown flag: --odd/);

    refused(await user.run(["firedoor-run", `--driver=${engine}`, "true"]), /without an image/);
    refused(await user.run(["firedoor-run", `--image=${IMAGE}`, "true"]), /only podman and docker/);
    refused(await user.run(inImage("--privileged", "true")), /that is no name/);

    refused(await user.run(argv("--read", "a\r\nb", "true")), /drops a CR/);
    const withByte = ["bash", "-c", `exec "$@" $'\\xff'`, "sh", ...argv("echo")];
    refused(await user.run(withByte), /not UTF-8/);
  });

  Deno.test("no name of a grant is read as the engine's option", async () => {
    const names = ["a,readonly=false", "b:rw", " c ", "d\n", "e\r", '"f",source=/etc', "g=h", "#"];
    const files = Object.fromEntries(names.map((name, at) => [`in/${name}/file`, `${at}`]));
    await using user = await newUser(files);

    const paths = names.map((name) => user.path(`in/${name}`));
    const script = 'for path; do cat "$path/file"; test -w "$path" && echo writable; done; :';
    const grants = paths.map((path) => `--read=${path}`);
    const output = succeeded(await user.run(argv(...grants, "sh", "-c", script, "sh", ...paths)));
    assertEquals(output, "01234567");
  });

  Deno.test("a read-only grant holds for a mount below it, and by way of a link", async () => {
    await using user = await newUser({
      "in/disk/.keep": "",
      "real/ro/file": "seen",
      ".config/firejail/rules": "secret",
    });
    await sh('mount -t tmpfs -o uid="$1" tmpfs "$2"', `${user.uid}`, user.path("in/disk"));
    await user.sh("ln -s real link");

    const grants = ["--read=in", "--write=link", "--read=real/ro", "--write=.config"];
    const script = `cd; cat link/ro/file .config/firejail/rules
      touch in/disk/new link/ro/new .config/firejail/new link/new`;
    assertEquals((await user.run(argv(...grants, "sh", "-c", script))).stdout, "seen");
    assertEquals(await user.sh("find in real .config -name new"), "real/new\n");
  });

  Deno.test("neither the image nor the engine's settings open anything", async () => {
    const proxy = "http://me:secret@127.0.0.1:9";
    await using user = await newUser({
      ".docker/config.json": JSON.stringify({ proxies: { default: { httpProxy: proxy } } }),
    });
    const changes = ["VOLUME /volume", "USER 12", 'ENTRYPOINT ["false"]', "WORKDIR /gone"];
    const words = changes.flatMap((change) => ["-c", change]);
    succeeded(await user.run([engine, "import", ...words, await busyboxArchive(), BUSYBOX]));

    const script = `id -u; umask; ulimit -v; env | grep -ic 'proxy\\|^FIREDOOR'
      grep ' /volume [^ ]* rw' /proc/mounts; echo $DOCKER_HOST
      (head -c 9999 /dev/zero > a) 2> /dev/null; wc -c < a`;
    const options = [
      "--memory=64M",
      "--file-size=1k",
      "--env=DOCKER_HOST=mine",
      "sh",
      "-c",
      script,
    ];
    const masked = ["sh", "-c", 'umask 027; exec "$@"', "sh", ...inImage(BUSYBOX, ...options)];
    const output = succeeded(await user.run(masked, { env: { https_proxy: proxy } }));
    assertEquals(output, `${user.uid}\n0027\n65536\n0\nmine\n1024\n`);
  });

  Deno.test("no container is left, at whatever moment firedoor-run is killed", async () => {
    await using user = await newUser();
    const delays = Deno.env.get("FULL_SWEEP") ? Array(30).keys().map((n) => n * 20) : [0, 150];
    const isStarting = () => user.processes().some(({ args }) => args.includes("firedoor-keeper"));

    for (const delay of delays) {
      await using running = user.start(argv("sleep", "600"));
      await eventually("the engine", isStarting);
      await sleep(delay);
      running.kill("SIGKILL");

      let left;
      const isClean = async () => (left = await leftovers(user)).length === 0;
      await eventually(() => `the end of ${JSON.stringify(left)} after ${delay} ms`, isClean);
    }
  });

  Deno.test("much input and output get through, to a slow reader and to one that leaves", async () => {
    await using user = await newUser();
    const through = 'head -c 1200k /dev/zero | "$@" | (sleep 2; wc -c)';
    assertEquals(await user.sh(through, ...argv("cat")), `${1200 * 1024}\n`);
    const byName = argv("sh", "-c", "sleep 0.2; cat /dev/stdin > /dev/stdout");
    assertEquals(await user.sh('echo in | "$@" | cat', ...byName), "in\n");
    assertEquals(
      await user.sh('"$@" | head -n1; echo ${PIPESTATUS[0]}', ...argv("yes")),
      "y\n141\n",
    );
  });

  Deno.test("a grant of a group's can be used, and root's of a user's", async () => {
    await using user = await newUser({ secret: "mine" });
    await sh("mkdir -m 770 /srv/team; chown :4321 /srv/team");
    const ids = [`--reuid=${user.uid}`, `--regid=${user.uid}`, "--groups=4321"];
    const touch = argv("--write=/srv/team", "touch", "/srv/team/new");
    succeeded(await run(["setpriv", ...ids, ...touch], { env: user.env, cwd: "/" }));
    assert(exists("/srv/team/new"));

    const secret = user.path("secret");
    assertMatch(succeeded(await run(argv("--read", user.home, "cat", secret))), /mine/);
  });
}
