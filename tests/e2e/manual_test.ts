import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { COMMANDS } from "../../lib/install/manual/commands.ts";
import { BRIDGE_KEYS, JAIL_KEYS } from "../../lib/net/keys.ts";
import { put } from "../rig/files.ts";
import { BRIDGE, CONFIG } from "../rig/network.ts";
import { run, sh, succeeded } from "../rig/process.ts";

const man = async (name) => {
  const { status, stdout, stderr } = await run(["man", "--warnings", name], {
    env: { MANWIDTH: "200" },
  });
  assertEquals([status, stderr], [0, ""], name);
  return stdout;
};

Deno.test("each man page renders cleanly, with every option of --help and every key of jails.toml", async () => {
  for (const { name } of Object.values(COMMANDS)) {
    const page = await man(name);
    for (const option of succeeded(await run([name, "--help"])).match(/--[a-z][\w-]+/g)) {
      assertStringIncludes(page, option);
    }
  }
  const [page, doc] = [await man("firedoor-jails"), Deno.readTextFileSync("docs/jails.md")];
  for (const key of Object.keys({ ...BRIDGE_KEYS, ...JAIL_KEYS })) {
    assert(page.includes(`   ${key}`) && doc.includes(`| \`${key}\``), key);
  }
  for (const name of ["firedoor-viewers", "firedoor-rules"]) await man(name);
});

const SHELLS = {
  bash:
    `. /usr/local/share/bash-completion/completions/\${1%% *}; read -ra COMP_WORDS <<< "$1"; COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
    _$(tr - _ <<< \${1%% *}); printf '%s\\n' "\${COMPREPLY[@]}" | sort -u`,
  fish: `XDG_DATA_DIRS=/usr/local/share:/usr/share fish -c 'complete -C $argv[1]' "$1" | cut -f1`,
  zsh: `zsh -f /data/type.zsh "$1"`,
};
put(
  "/data/type.zsh",
  `zmodload zsh/zpty; zpty shell zsh -fi
  zpty -w shell 'fpath=(/usr/local/share/zsh/site-functions $fpath); autoload compinit; compinit -uD; show() { print -r "<$BUFFER>"; exit }'
  zpty -w shell 'zle -N show; bindkey ^T show; echo "rea"dy'; zpty -r shell line '*ready*'
  zpty -wn shell "$1"$'\\t\\C-t'; zpty -r shell line '*<firedoor*>*'; line=\${\${line##*<}%%>*}; print -r -- \${\${=line}[-1]}`,
);

Deno.test("bash, zsh and fish complete actions, options, choices, profiles, jails and files", async () => {
  put(CONFIG, `${BRIDGE}[jail.www]\nip = "10.10.20.2"\ncommand = ["true"]`);
  const cases = {
    "firedoor-mime unre": "unregister",
    "firedoor-run --idle": "--idle-timeout",
    "firedoor-open --x11 xe": "xephyr",
    "firedoor-open LICEN": "LICENSE",
    "firedoor-profile explain --fl": "--flat",
    "firedoor-profile explain zathu": "zathura",
    "firedoor-service start w": "www",
    "firedoor-broker sha512s": "sha512sum",
  };
  for (const [shell, script] of Object.entries(SHELLS)) {
    for (const [typed, wanted] of Object.entries(cases)) {
      const { stdout, stderr } = await run(["bash", "-c", script, "bash", typed], {
        timeout: 20_000,
      });
      assertEquals(stdout.trim().replace(/=$/, ""), wanted, `${shell}: ${typed}: ${stderr}`);
    }
  }
  await sh(
    "cd /usr/local/share; for each in bash-completion/*/*; do bash -n $each; done; for each in zsh/*/_fire*; do zsh -n $each; done",
  );
});
