// The tarball for other distributions: the built commands, and the installer with the runtime that
// it needs.

import { VERSION } from "../shared/cli/command.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import { bundle, BUNDLES, type Form, ROOT, SHARED_BINARY } from "./build.ts";
import { BUILT_CACHE, databasesIn } from "./code_cache.ts";
import { launcherScript } from "./launcher.ts";
import { filesBelow, type Part, writePartsBelow } from "./parts.ts";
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

/** The files in a folder of the checkout, by their paths in it. */
function checkoutFiles(folder: string): string[] {
  return filesBelow(`${ROOT}/${folder}`).map((file) => `${folder}/${file}`);
}

/** The tarball's files, by their paths below its top folder. */
function tarballParts(form: Form, built: string): Part[] {
  const parts: Part[] = [];
  const documents = ["README.md", "LICENSE", ...checkoutFiles("docs")];
  for (const path of [...documents, ...checkoutFiles("profiles")]) {
    parts.push({ path, mode: 0o644, from: `${ROOT}/${path}` });
  }

  // The bundles are there in both forms, for the installer to fall back on.
  for (const script of BUNDLES) {
    parts.push({ path: `${script}.js`, mode: 0o644, from: `${built}/${script}.js` });
  }
  if (form === "compiled") {
    parts.push({ path: SHARED_BINARY, mode: 0o755, from: `${built}/${SHARED_BINARY}` });
  }

  for (const path of databasesIn(built).map((name) => `${BUILT_CACHE}/${name}`)) {
    parts.push({ path, mode: 0o644, from: `${built}/${path}` });
  }
  parts.push({ path: "install.js", mode: 0o644, from: `${built}/install.js` });
  parts.push({ path: "deno", mode: 0o755, from: Deno.execPath() });
  for (const action of ["install", "uninstall"]) {
    parts.push({ path: `${action}.sh`, mode: 0o755, text: launcher(action) });
  }
  return parts;
}

/** Builds the tarball from `built` into `output`, in the new folder `tree`. Returns its path. */
export async function buildTarball(
  form: Form,
  built: string,
  tree: string,
  output: string,
): Promise<string> {
  await bundle("install", `${built}/install`);

  const name = `firedoor-${VERSION}`;
  writePartsBelow(`${tree}/${name}`, tarballParts(form, built));

  const path = `${output}/${name}-linux-${Deno.build.arch}.tar.gz`;
  const flags = ["--owner=0", "--group=0", "--sort=name"];
  const finish = startTool([requireTool("tar"), ...flags, "-C", tree, "-czf", path, name]);
  finish();
  return path;
}
