import { resolve } from "@std/path/posix";
import { runCommand } from "../lib/shared/cli/command.ts";
import { chooseAction } from "../lib/shared/cli/action.ts";
import { type Values } from "../lib/shared/cli/options.ts";
import { print } from "../lib/shared/cli/output.ts";
import { build, builtForm, bundleAll, compileAll, type Form, ROOT } from "../lib/install/build.ts";
import { buildDeb } from "../lib/install/deb.ts";
import { install, requireWritable, workingForm } from "../lib/install/install.ts";
import { installedPaths, replaceInstallation, uninstall } from "../lib/install/installed_files.ts";
import { planInstall, planStandalone } from "../lib/install/layout.ts";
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
      help: "compile with a stand-in runtime, " +
        "which proves the build and gives binaries that do not run",
    },
    "dry-run": { help: "list the files, and change nothing" },
  },
  examples: [["deno task install --prefix ~/.local", "Install for this user alone."]],
} as const;

type Flags = Values<typeof command.options>;

const DEFAULT_PREFIX = "/usr/local";
const DIST = `${ROOT}/dist`;

/** A task runs in the checkout, and the user means the folder that they called it from. */
function absolute(path: string): string {
  return resolve(Deno.env.get("INIT_CWD") ?? Deno.cwd(), path);
}

/** Builds into `folder`, and says so if the form is not the one that was asked for. */
async function buildInto(folder: string, options: Flags): Promise<Form> {
  const wanted = options.bundle ? "bundle" : "compiled";
  const form = await build(folder, wanted);
  if (form !== wanted) {
    print(
      "Deno's compile runtime cannot be downloaded, " +
        "so the commands are bundles that share one deno.",
    );
  }
  return form;
}

/** The form to install from an unpacked tarball, which always has the bundles too. */
function tarballForm(folder: string, options: Flags): Form {
  return options.bundle ? "bundle" : builtForm(folder);
}

async function installAction(options: Flags): Promise<void> {
  const prefix = absolute(options.prefix ?? DEFAULT_PREFIX);
  if (!options["dry-run"]) requireWritable(prefix);

  using work = workFolder();
  const built = options.built ?? work.path;
  const form = options.built ? tarballForm(built, options) : await buildInto(work.path, options);

  if (options["dry-run"]) {
    for (const { path } of planInstall(prefix, form, built)) print(path);
  } else {
    install(prefix, form, built);
  }
}

function uninstallAction(options: Flags): void {
  const prefix = absolute(options.prefix ?? DEFAULT_PREFIX);
  const paths = installedPaths(prefix);

  if (options["dry-run"]) {
    for (const path of paths) print(path);
  } else if (paths.length > 0) {
    requireWritable(prefix);
    uninstall(prefix);
  }
}

async function compileAction(options: Flags): Promise<void> {
  const prefix = absolute(options.prefix ?? DIST);

  using work = workFolder();
  await bundleAll(work.path);
  await compileAll(work.path, { standIn: options["stand-in"] });
  replaceInstallation(prefix, planStandalone(prefix, work.path));
}

async function packageAction(options: Flags): Promise<void> {
  const output = absolute(options.output ?? DIST);

  using work = workFolder();
  const untried = await buildInto(work.path, options);
  ensureDir(output, 0o755);
  const form = untried === "compiled" ? workingForm(output, untried, work.path) : untried;

  print(await buildTarball(form, work.path, `${work.path}/tarball`, output));
  print(buildDeb(form, work.path, `${work.path}/deb`, output));
}

const ACTIONS = {
  install: installAction,
  uninstall: uninstallAction,
  compile: compileAction,
  package: packageAction,
};

await runCommand(command, async (options, words) => {
  const { action } = chooseAction(command.actions, options, words);
  await ACTIONS[action](options);
  return 0;
});
