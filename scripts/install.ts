import { resolve } from "@std/path/posix";
import { runCommand } from "../lib/cli/command.ts";
import { UsageFailure } from "../lib/cli/options.ts";
import { print } from "../lib/cli/output.ts";
import { bundleAll, compileAll, ROOT } from "../lib/install/build.ts";
import { install, requireWritable, workFolder } from "../lib/install/install.ts";
import { installedPaths, planInstall, uninstall, writeParts } from "../lib/install/layout.ts";

const command = {
  name: "install.ts",
  usage: [
    "install [--prefix DIR] [--bundle] [--dry-run]",
    "uninstall [--prefix DIR] [--dry-run]",
    "compile [--prefix DIR] [--stand-in]",
  ],
  description: `Install the commands, remove them, or only compile them. Run it as "deno task install" and so on.`,
  options: {
    prefix: { value: "DIR", help: "where to (default: /usr/local; for compile, dist in the checkout)" },
    bundle: { help: "install bundles that share a copy of deno, and not compiled binaries" },
    "stand-in": { help: "compile with a stand-in runtime, which proves the build and gives binaries that do not run" },
    "dry-run": { help: "list the files, and change nothing" },
  },
  examples: [["deno task install --prefix ~/.local", "Install for this user alone."]],
} as const;

await runCommand(command, async (options, operands) => {
  const action = operands.length === 1 ? operands[0] : undefined;
  // A task runs in the checkout, and the user means the folder that they called it from.
  const given = options.prefix ?? (action === "compile" ? `${ROOT}/dist` : "/usr/local");
  const prefix = resolve(Deno.env.get("INIT_CWD") ?? Deno.cwd(), given) as string;
  const wanted = options.bundle ? "bundle" : "compiled";
  if (action === "uninstall") {
    const paths = installedPaths(prefix);
    if (options["dry-run"]) paths.forEach(print);
    else if (paths.length > 0) {
      requireWritable(prefix);
      uninstall(prefix);
    }
  } else if (action === "install" && !options["dry-run"]) {
    if (await install(prefix, wanted) !== wanted) {
      print(
        "Deno's compile runtime cannot be downloaded, so the commands are installed as bundles that share one deno.",
      );
    }
  } else if (action === "install" || action === "compile") {
    using work = workFolder();
    await bundleAll(work.path);
    if (!options["dry-run"]) await compileAll(work.path, work.path, options["stand-in"]);
    const parts = planInstall(prefix, action === "compile" ? "compiled" : wanted, work.path);
    if (options["dry-run"]) parts.forEach(({ path }) => print(path));
    else writeParts(prefix, parts);
  } else throw new UsageFailure("name one of install, uninstall and compile");
  return 0;
});
