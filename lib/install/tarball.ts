// The tarball for other distributions: the built commands, and the installer with the runtime that it needs.

import { VERSION } from "../shared/cli/command.ts";
import { readDir } from "../linux/files.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import { bundle, type Form, ROOT, SCRIPTS, SHARED_BINARY } from "./build.ts";
import { launcherScript } from "./launcher.ts";
import { type Part, writeFiles } from "./layout.ts";
import { BUNDLE_RUN } from "../shared/installation/location.ts";

function launcher(action: string): string {
  return launcherScript({
    preamble: `# Usage: ${action}.sh [--prefix DIR] [--dry-run]
here=$(dirname "$(readlink -f "$0")")
set -- ${action} --built "$here" "$@"
`,
    runtime: `"$here/deno" ${BUNDLE_RUN.args.join(" ")} "$here/install.js"`,
  });
}

/** Builds the tarball from `built` into `output`, working in the new folder `tree`. Returns its path. */
export async function buildTarball(
  form: Form,
  built: string,
  tree: string,
  output: string,
): Promise<string> {
  await bundle("install", `${built}/install`);
  const name = `firedoor-${VERSION}`;
  const copy = (base: string, mode: number) => (file: string): Part => ({
    path: `${tree}/${name}/${file}`,
    mode,
    from: `${base}/${file}`,
  });
  const below = (folder: string) => readDir(`${ROOT}/${folder}`).map((file) => `${folder}/${file}`);
  writeFiles([
    ...["README.md", "LICENSE", ...below("docs"), ...below("profiles")].map(copy(ROOT, 0o644)),
    // The bundles are there in both forms, for the installer to fall back on.
    ...SCRIPTS.map((script) => `${script}.js`).map(copy(built, 0o644)),
    ...form === "compiled" ? [copy(built, 0o755)(SHARED_BINARY)] : [],
    copy(built, 0o644)("install.js"),
    { path: `${tree}/${name}/deno`, mode: 0o755, from: Deno.execPath() },
    ...["install", "uninstall"].map((action) => ({
      path: `${tree}/${name}/${action}.sh`,
      mode: 0o755,
      text: launcher(action),
    })),
  ]);
  const path = `${output}/${name}-linux-${Deno.build.arch}.tar.gz`;
  startTool([
    requireTool("tar"),
    "--owner=0",
    "--group=0",
    "--sort=name",
    "-C",
    tree,
    "-czf",
    path,
    name,
  ])();
  return path;
}
