import { entry } from "./desktop.ts";
import { put } from "./files.ts";
import { eventually } from "./process.ts";

/** A caller that sees only ~/Downloads of home, and has a /tmp of its own. */
export const CALLER =
  "whitelist ${HOME}/Downloads\nprivate-tmp\nnoroot\nnonewprivs\ncaps.drop all\nseccomp\n";

/** Installs a shell script as a program, with a profile that sees only /data/out and ~/Private. */
export function target(name, script, profile = "") {
  put(`/usr/bin/${name}`, `#!/bin/sh\n${script}\n`);
  put(
    `/etc/firejail/${name}.profile`,
    `whitelist \${HOME}/Private\nprivate-tmp\nenv UNDER=${name}\n${profile}`,
  );
  Deno.mkdirSync("/data/out", { recursive: true });
  Deno.chmodSync("/data/out", 0o777);
}

/** Makes a program the system's handler of a scheme. */
export function handler(scheme, exec) {
  const type = `x-scheme-handler/${scheme}`;
  put(`/usr/share/applications/${scheme}.desktop`, entry(exec, `MimeType=${type};\n`));
  Deno.writeTextFileSync(
    "/etc/xdg/mimeapps.list",
    `[Default Applications]\n${type}=${scheme}.desktop\n`,
    {
      append: true,
    },
  );
}

/** The command that runs a bash script as the brokered app. */
export function brokered(
  rules,
  script,
  { profile = put("/data/caller.profile", CALLER), args = [] } = {},
) {
  const allow = rules.map((rule) => `--allow=${rule}`);
  return [
    "firedoor-broker",
    `--profile=${profile}`,
    "--log=broker.log",
    ...allow,
    "bash",
    "-c",
    script,
    "bash",
    ...args,
  ];
}

/** What a target has written to /data/out/NAME, once it has. The file is removed. */
export async function outcome(name) {
  const read = () => Deno.readTextFile(`/data/out/${name}`).catch(() => "");
  const text = await eventually(name, async () => (await read()).endsWith("\n") && read());
  Deno.removeSync(`/data/out/${name}`);
  return text;
}

/** A client written from docs/protocol.md alone, as a Python module for a script to use. */
const CLIENT = `import os, socket, struct, sys, time
def connect(path=None):
    s = socket.socket(socket.AF_UNIX); s.connect(path or os.environ["FIREDOOR_SOCKET"]); return s
def frame(kind, *fields):
    data = b"".join(os.fsencode(f) + b"\\0" for f in fields)
    return struct.pack("=II", len(data), kind) + data
def answer(s):
    head = s.recv(8, socket.MSG_WAITALL)
    return head and s.recv(struct.unpack("=II", head)[0], socket.MSG_WAITALL).decode().split("\\0")[1:4]
def ask(*fields, fds=[], s=None):
    s = s or connect(); socket.send_fds(s, [frame(1, "1", *fields)], fds); return answer(s)
`;

/** The shell command that runs a Python script with that client. */
export const python = (script) =>
  `/usr/bin/python3 -u ${put(`/data/${crypto.randomUUID()}.py`, CLIENT + script)}`;
