import { assertEquals } from "@std/assert";
import { put } from "./files.ts";

/** Runs `firedoor-check` with these options. Gives its report, and the ids of each status. */
export async function checkDriver(who, options, env = {}) {
  const { status, stdout, stderr } = await who.run(["firedoor-check", "--json", ...options], {
    env,
  });
  assertEquals(stderr, "");
  const report = JSON.parse(stdout);
  assertEquals(status, report.ok ? 0 : 1);

  const ids = (wanted) =>
    report.promises.filter(({ status }) => status === wanted).map(({ id }) => id);
  return { ...report, broken: ids("broken"), untested: ids("untested"), text: stdout };
}

/**
 * Makes a script that starts `program` with other words, and gives its path. `edit` is bash, in
 * which `swap PATTERN COUNT WORD...` replaces that many words, from the first that matches.
 */
export function edited(program, edit) {
  const script = `#!/bin/bash
    words=("$@")
    swap() {
      for n in "\${!words[@]}"; do
        [[ \${words[n]} == $1 ]] || continue
        words=("\${words[@]:0:n}" "\${@:3}" "\${words[@]:n+$2}")
        return
      done
    }
    ${edit}
    exec ${program} "\${words[@]}"`;
  const path = put(`/opt/edited/${program}`, script);
  Deno.chmodSync(path, 0o755);
  return path;
}
