import { assertEquals, assertMatch } from "@std/assert";
import { put } from "./files.ts";
import { eventually, processes, start, succeeded } from "./process.ts";

let count = 0;

/** A new account with `files` in its home, listed in the folder `database`. Disposing it ends what it still runs. */
export function throwawayUser(files = {}, { home, uid, database = "/etc" } = {}) {
  // Ids are shared with the real machine and with the other test files. These are far from any that accounts get.
  count++;
  uid ??= 1_000_000_000 + Deno.pid * 200 + count;
  if (processes().some((process) => process.uid === uid)) throw new Error(`user ${uid} is in use`);
  const name = `user${count}`;
  home ??= `/home/${name}`;
  const runtimeDir = `/run/user/${uid}`;
  Deno.writeTextFileSync(`${database}/passwd`, `${name}:x:${uid}:${uid}::${home}:/bin/bash\n`, {
    append: true,
  });
  Deno.writeTextFileSync(`${database}/shadow`, `${name}:*:20000::::::\n`, { append: true });
  Deno.writeTextFileSync(`${database}/group`, `${name}:x:${uid}:\n`, { append: true });
  for (const folder of [home, runtimeDir]) {
    Deno.mkdirSync(folder, { recursive: true });
    Deno.chmodSync(folder, 0o700);
    Deno.chownSync(folder, uid, uid);
  }
  const path = (file) => file.startsWith("/") ? file : `${home}/${file}`;
  const user = {
    name,
    uid,
    home,
    runtimeDir,
    path,
    env: {
      PATH: "/usr/local/bin:/usr/bin:/bin",
      HOME: home,
      USER: name,
      LANG: "C.UTF-8",
      XDG_RUNTIME_DIR: runtimeDir,
    },
    write: (files) =>
      Object.entries(files).forEach(([file, content]) => put(path(file), content, uid)),
    read: (file) => Deno.readTextFileSync(path(file)),
    start: (argv, { env, bare, ...options } = {}) =>
      start(["/usr/bin/env", "--", ...argv], {
        uid,
        gid: uid,
        cwd: home,
        clearEnv: true,
        env: { ...!bare && user.env, ...env },
        ...options,
      }),
    run: (argv, options) => user.start(argv, options).result,
    /** Runs a shell script, which must succeed. */
    sh: async (script, ...args) =>
      succeeded(await user.run(["bash", "-ec", script, "sh", ...args])),
    processes: () => processes().filter((process) => process.uid === uid),
    [Symbol.asyncDispose]: () =>
      eventually(`the processes of ${name} to end`, () => {
        const left = user.processes();
        for (const { pid } of left) {
          try {
            Deno.kill(pid, "SIGKILL");
          } catch { /* It has just ended. */ }
        }
        return left.length === 0;
      }),
  };
  user.write(files);
  return user;
}

/** The arguments that make a shell script the viewer. It gets the files as "$@". */
export const scriptViewer = (
  script,
) => ["--viewer=sh", "--viewer-arg=-c", `--viewer-arg=${script}`, "--viewer-arg=sh"];

/** Checks that a command ended with `status`, one matching line on stderr, and nothing on stdout. */
export function refused({ status, stdout, stderr }, pattern, expected = 125) {
  assertMatch(stderr, /^[\w.-]+: .+\n$/);
  assertMatch(stderr, pattern);
  assertEquals({ status, stdout }, { status: expected, stdout: "" }, stderr);
}
