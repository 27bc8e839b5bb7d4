// Docker. Its daemon starts the container, and no descriptor gets through that. Its own three
// streams would mix its messages with the command's. So each descriptor is a named pipe in a folder
// that the container is shown, with a `cat` outside.

import type { Policy } from "../../policy.ts";
import { STARTER_FDS } from "../../starter.ts";
import type { Container, Engine } from "./engine.ts";

/** Where the container has the pipes. */
const PIPES_INSIDE = "/run/firedoor-pipes";

/** Docker's program sets these from the user's config.json, passwords and all, unless we do. */
const PROXY_VARIABLES = ["HTTP", "HTTPS", "FTP", "NO", "ALL"]
  .flatMap((kind) => [`${kind}_PROXY`, `${kind.toLowerCase()}_proxy`]);

/** No sandbox can be granted this place. */
function pipesOutside({ name }: Container): string {
  return `/dev/shm/${name}`;
}

function outputsOf({ descriptors }: Container): number[] {
  return descriptors.filter((number) => number !== STARTER_FDS.stdin);
}

function keeper(container: Container): string[] {
  const { name, uid, descriptors } = container;
  const outputs = outputsOf(container);
  const { stdin } = STARTER_FDS;

  const script = [
    "name=$1 pipes=$2 owner=$3; shift 3",
    'mkdir -m 711 "$pipes" && cd "$pipes" || exit',
    `trap 'rm -rf "$pipes"' EXIT`,
    `mkfifo -m 600 ${descriptors.join(" ")} && chown "$owner" ./* || exit`,
    `cat <&${stdin} >${stdin} 2>/dev/null & feeder=$!`,
    ...outputs.map((number) => `cat ${number} >&${number} 2>/dev/null & :`),
    '"$@"; status=$?',
    // If Docker's program is killed before it has the container's id, the daemon may still make one.
    '[ -s id ] || [ "$status" -lt 128 ] || sleep 2',
    '"$1" rm --force --volumes "$name" >/dev/null 2>&1',
    "kill $feeder 2>/dev/null",
    // A `cat` waits for a writer, and a container that has failed never was one.
    ...outputs.map((number) => `: 9<>${number}`),
    "wait",
    "exit $status",
  ];
  const words = [name, pipesOutside(container), String(uid)];
  return ["/bin/sh", "-c", script.join("; "), "firedoor-keeper", ...words];
}

/** To a daemon without root, the user who runs it is root. */
function idsInside({ uid, gid, isRootless }: Container): [number, number] {
  return isRootless ? [0, 0] : [uid, gid];
}

function options(container: Container): string[][] {
  const pipes = pipesOutside(container);
  const groups = container.isRootless ? [] : container.groups.map((id) => `--group-add=${id}`);
  return [
    ["--userns=host", `--user=${idsInside(container).join(":")}`, ...groups],
    [`--cidfile=${pipes}/id`],
    [`--mount=type=bind,source=${pipes},target=${PIPES_INSIDE},readonly`],
    PROXY_VARIABLES.map((name) => `--env=${name}=`),
  ];
}

/** The pipes are closed to all but one user, so this also proves whose the written files will be. */
function arrival(container: Container): string[] {
  const { stdin } = STARTER_FDS;
  const outputs = outputsOf(container).map((number) => `${number}>${PIPES_INSIDE}/${number}`);
  return [
    `exec ${stdin}<${PIPES_INSIDE}/${stdin} ${outputs.join(" ")}`,
    `unset ${PROXY_VARIABLES.join(" ")}`,
  ];
}

function whyRefused({ allowHosts, processes }: Policy): string | undefined {
  if (allowHosts !== undefined) {
    return "cannot allow single hosts: Docker hands no socket into a container; use Podman";
  }
  if (processes !== undefined) {
    return "cannot limit the number of processes: under Docker, all of the user's would count";
  }
}

/** Docker's own ways. */
export const DOCKER: Engine = {
  name: "docker",
  override: "DOCKER_BIN",
  packageName: "docker.io",
  whyRefused,
  infoFormat: "{{.SecurityOptions}}",
  options,
  ownFolder(container) {
    const [uid, gid] = idsInside(container);
    return `mode=700,uid=${uid},gid=${gid}`;
  },
  emptyFolder: "ro",
  arrival,
  keeper,
};
