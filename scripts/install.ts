import { resolve } from "@std/path/posix";
import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/options.ts";
import { print } from "../lib/shared/cli/output.ts";
import { build, builtForm, bundleAll, compileAll, ROOT } from "../lib/install/build.ts";
import { buildDeb } from "../lib/install/deb.ts";
import { install, requireWritable, workingForm } from "../lib/install/install.ts";
import {
  installedPaths,
  planInstall,
  planStandalone,
  uninstall,
  writeParts,
} from "../lib/install/layout.ts";
import { buildTarball } from "../lib/install/tarball.ts";
import { workFolder } from "../lib/install/work_folder.ts";
import { ensureDir } from "../lib/linux/files.ts";

const command = {
  name: "install.ts",
  summary: "install, remove, compile or package the commands",
  description:
    `Install the commands, remove them, or only build them. Run it as "deno task install" and so on.`,
  actions: {
    install: {
      operands: "",
      options: ["prefix", "bundle", "built", "dry-run"],
      help: "build the commands, try them, and install them",
    },
    uninstall: { operands: "", options: ["prefix", "built", "dry-run"], help: "remove them" },
    compile: {
      operands: "",
      options: ["prefix", "stand-in"],
      help: "compile each into a standalone binary, and try nothing",
    },
    package: { operands: "", options: ["output", "bundle"], help: "build a .deb and a tarball" },
  },
  options: {
    prefix: {
      value: "DIR",
      help: "where to (default: /usr/local; for compile, dist in the checkout)",
    },
    output: { value: "DIR", help: "where the packages go (default: dist in the checkout)" },
    bundle: { help: "use bundles that share a copy of deno, and not a compiled binary" },
    built: { value: "DIR", help: "take the commands from this unpacked tarball" },
    "stand-in": {
      help:
        "compile with a stand-in runtime, which proves the build and gives binaries that do not run",
    },
    "dry-run": { help: "list the files, and change nothing" },
  },
  examples: [["deno task install --prefix ~/.local", "Install for this user alone."]],
} as const;

await runCommand(command, async (options, words) => {
  const { action } = chooseAction(command.actions, options, words);
  const { built, "dry-run": dryRun } = options;
  const given = options.prefix ?? options.output ??
    (action === "compile" || action === "package" ? `${ROOT}/dist` : "/usr/local");
  // A task runs in the checkout, and the user means the folder that they called it from.
  const prefix = resolve(Deno.env.get("INIT_CWD") ?? Deno.cwd(), given) as string;
  if (action === "uninstall") {
    const paths = installedPaths(prefix);
    if (dryRun) paths.forEach(print);
    else if (paths.length > 0) {
      requireWritable(prefix);
      uninstall(prefix);
    }
    return 0;
  }
  if (action === "install" && !dryRun) requireWritable(prefix);
  using work = workFolder();
  if (action === "compile") {
    await bundleAll(work.path);
    await compileAll(work.path, work.path, options["stand-in"]);
    writeParts(prefix, planStandalone(prefix, work.path));
    return 0;
  }

  if (!built) await build(work.path, options.bundle ? "bundle" : "compiled");
  const form = options.bundle ? "bundle" : builtForm(built ?? work.path);
  if (form === "bundle" && !options.bundle && !built) {
    print(
      "Deno's compile runtime cannot be downloaded, so the commands are bundles that share one deno.",
    );
  }
  if (action === "package") {
    ensureDir(prefix, 0o755);
    const packed = form === "compiled" ? workingForm(prefix, form, work.path) : form;
    print(await buildTarball(packed, work.path, `${work.path}/tarball`, prefix));
    print(buildDeb(packed, work.path, `${work.path}/deb`, prefix));
  } else if (dryRun) {
    planInstall(prefix, form, built ?? work.path).forEach(({ path }) => print(path));
  } else install(prefix, form, built ?? work.path);
  return 0;
});
