// What starts the runtime. Deno obeys dozens of variables before any script runs, and the list
// grows with each release. So it starts with none of the caller's, and lib/linux/self.ts takes over
// what was carried past it.

import { shellQuote } from "../shared/cli/shell_quote.ts";
import { Failure, quote, REFUSED } from "../failure.ts";
import { envQuote } from "../firejail/pack_command.ts";
import { encode } from "../linux/bytes.ts";
import { CARRIED } from "../linux/self.ts";
import { OPEN_FLAG } from "../open/open_files.ts";
import { BUNDLE_RUN, JITLESS, LAYOUT, loaderPath } from "../shared/installation/location.ts";
import { type Form, PROFILE_READING, v8Flags } from "./build.ts";
import { EAGER } from "./code_cache.ts";

/** The kernel reads no more of a script's first line. */
const SHEBANG_LIMIT = 255;

/** The longest prefix whose own copy of `env` fits into the shim's first lines. */
const SHORT_PREFIX = 48;

const RUNTIME_VARIABLES = Object.entries({ ...BUNDLE_RUN.env, DENO_DIR: '"$cache"' })
  .map(([name, value]) => `${name}=${value}`);

const NO_CACHE = "--no-code-cache";

/** The parts of a launcher, as shell text. */
interface Launcher {
  /** The runtime's command line. */
  runtime: string;
  /** The folder of the installed code cache, if there is one. */
  cache?: string;
  /** What runs first. */
  preamble?: string;
  /** What runs once all is ready for the runtime. */
  beforeStart?: string;
}

function startLine(runtime: string): string {
  return `exec /usr/bin/env "-S -i$kept" ${RUNTIME_VARIABLES.join(" ")} \\\n  ${runtime} "$@"`;
}

/** The cache is used only while nobody can write to it: see code_cache.ts. */
function chooseCache(folder: string | undefined): string {
  const without = `cache=${BUNDLE_RUN.env.DENO_DIR} caching=${NO_CACHE}\n`;
  if (folder === undefined) return without;

  const database = shellQuote(`${folder}/v8_code_cache_v2`);
  const isReadOnly = `[ -r ${database} ] && [ -d ${database}-shm ]`;
  return `${without}if ${isReadOnly}; then cache=${shellQuote(folder)} caching=${EAGER}; fi\n`;
}

/** A shell script that becomes the runtime. */
export function launcherScript(
  { runtime, cache, preamble = "", beforeStart = "" }: Launcher,
): string {
  return `#!/bin/sh
export PATH=/usr/bin:/bin LC_ALL=C
kept=
${chooseCache(cache)}${preamble}
# Keeps the lines of $2 for the runtime, as the variables $1_0, $1_1 and so on. The kernel limits the size of each.
carry() {
  number=0
  for line in $2; do
    export "$1_$number=$line"
    kept="$kept $1_$number=\\\${$1_$number}"
    number=$((number + 1))
  done
}

# The shell has changed its own variables, so they are taken from the kernel.
{ encoded=$(base64 -w 100000); } </proc/self/environ || exit ${REFUSED}
# An empty environment travels as one NUL.
carry ${CARRIED.environment} "\${encoded:-AA==}"
carry ${CARRIED.process} $$

# A compiled runtime panics at an argument that is not UTF-8, and uutils' env takes any -S for its own.
case " $*" in *[!\\ -~]* | *" -S"* | *" -v"*S* | *" --split-string"*)
  encoded=$(printf '%s\\0' "$@" | base64 -w 100000) || exit ${REFUSED}
  carry ${CARRIED.arguments} "$encoded"
  set --
esac

# Deno does not start in a deleted directory, so the command goes back there later.
if ! [ "$PWD" -ef . ] && [ -r . ]; then
  exec 9<.
  cd /
  carry ${CARRIED.directory} 9
fi

${beforeStart}${startLine(runtime)}
`;
}

/** The shell text that runs the module at `path` with the installed runtime. */
export function bundleCommand(prefix: string, script: string, path: string): string {
  const words = [`${prefix}/${LAYOUT.runtime}`, ...BUNDLE_RUN.args, v8Flags(script), path];
  return words.map((word) => word === NO_CACHE ? "$caching" : shellQuote(word)).join(" ");
}

/** The shell text that runs a script. */
function scriptCommand(prefix: string, form: Form, script: string): string {
  if (form === "bundle") return bundleCommand(prefix, script, loaderPath(prefix, script));
  return `${shellQuote(`${prefix}/${LAYOUT.compiled}`)} firedoor-${script}`;
}

/**
 * Shell text that starts the broker at once for a `firedoor-open` with `--allow`, which would only
 * hand over to it. A wrong guess costs only time: the broker does all that `firedoor-open` does.
 */
function shortcutToBroker(broker: string): Pick<Launcher, "preamble" | "beforeStart"> {
  return {
    preamble: `doors=\ncase " $*" in *" --allow"*) doors=1; set -- ${OPEN_FLAG} "$@"; esac\n`,
    beforeStart: `[ -z "$doors" ] || ${startLine(broker)}\n`,
  };
}

/** Shell text that starts the smaller bundle of `firedoor-profile`, for the actions that it has. */
function shortcutToReading(reading: string): Pick<Launcher, "beforeStart"> {
  return { beforeStart: `case $1 in explain | why | lint) ${startLine(reading)}; esac\n` };
}

/** The file in `bin` that starts a command, other than the shim. */
export function commandLauncher(prefix: string, form: Form, script: string): string {
  const runtimeOf = (name: string) => scriptCommand(prefix, form, name);
  const cache = form === "bundle" ? `${prefix}/${LAYOUT.cache}` : undefined;
  const plain = { runtime: runtimeOf(script), cache };

  if (script === "open") {
    return launcherScript({ ...plain, ...shortcutToBroker(runtimeOf("broker")) });
  }
  if (script === "profile" && form === "bundle") {
    return launcherScript({ ...plain, ...shortcutToReading(runtimeOf(PROFILE_READING)) });
  }
  return launcherScript(plain);
}

/**
 * A first line cannot quote its interpreter, and is short. Under a prefix with a space, or a long
 * one, the shim needs a profile that shows `env`.
 */
function shimShebang(prefix: string, words: readonly string[]): string {
  const fits = !prefix.includes(" ") && encode(prefix).length <= SHORT_PREFIX;
  const env = fits ? `${prefix}/${LAYOUT.env}` : "/usr/bin/env";

  const line = [`#!${env}`, "-S", ...words].join(" ");
  if (encode(line).length > SHEBANG_LIMIT) {
    throw new Failure(`cannot install in ${quote(prefix)}: that path is too long`);
  }
  return `${line}\n`;
}

/** The words for `env` that leave the shim with its one variable. */
const SHIM_ENVIRONMENT = ["-i", "FIREDOOR_SOCKET=${FIREDOOR_SOCKET}"];

/**
 * The second file that starts the shim's bundle. Its first line has `deno eval` evaluate the file
 * itself, since only `deno eval` starts in a deleted directory.
 */
function shimEvaluator(prefix: string): string {
  const runtime = envQuote(`${prefix}/${LAYOUT.runtime}`);
  const evaluate = ["eval", "--no-config", "--no-npm", "--ext=js", JITLESS];
  const ownText = envQuote("eval(Deno.readTextFileSync(Deno.args[0]))");
  const shebang = shimShebang(prefix, [runtime, ...evaluate, ownText, "--"]);

  return `${shebang}Deno.args.splice(0, 2);
import(${JSON.stringify(loaderPath(prefix, "shim"))}).catch((error) => {
  console.error("firedoor-shim: cannot start: " + error.message);
  Deno.exit(${REFUSED});
});
`;
}

/**
 * The files that start the shim, by their paths, each after the one that it needs. A sandbox may
 * have no shell. The shim needs none, since it starts no program and reads one variable.
 */
export function shimLaunchers(prefix: string, form: Form): Record<string, string> {
  const shim = `${prefix}/${LAYOUT.shim}`;
  if (form === "compiled") {
    const binary = envQuote(`${prefix}/${LAYOUT.compiled}`);
    return { [shim]: shimShebang(prefix, [...SHIM_ENVIRONMENT, binary, "firedoor-shim"]) };
  }

  // Deno logs a deleted directory, so its log is off, and the evaluator reports a failure itself.
  const variables = [...SHIM_ENVIRONMENT, "DENO_DIR=/dev/null", "DENO_LOG=off"];

  // One first line is too short for all of it.
  const evaluator = `${shim}-start`;
  return {
    [evaluator]: shimEvaluator(prefix),
    [shim]: shimShebang(prefix, [...variables, envQuote(evaluator)]),
  };
}
