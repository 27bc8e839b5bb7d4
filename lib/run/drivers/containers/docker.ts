// Docker. Its daemon starts the container, and no descriptor gets through that. The input
// goes Docker's own way, but that would mix Docker's messages with the command's output. So each
// other descriptor is a named pipe in a folder that the container is shown, with a `cat` outside.

import { STARTER_FDS } from "../../starter.ts";
import type { Container, Engine } from "./engine.ts";

/** Where the container has the pipes. */
const PIPES_INSIDE = "/run/firedoor-pipes";

/** Where the keeper moves the system call filter, to make room for the command's input. */
const FILTER_FD = 9;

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
  const { name, uid } = container;
  const outputs = outputsOf(container);
  const { stdin } = STARTER_FDS;

  const script = [
    "name=$1 pipes=$2 owner=$3; shift 3",
    'mkdir -m 711 "$pipes" && cd "$pipes" || exit',
    `trap 'rm -rf "$pipes"' EXIT`,
    `mkfifo -m 600 ${outputs.join(" ")} && chown "$owner" ./* || exit`,
    ...outputs.map((number) => `cat ${number} >&${number} 2>/dev/null & :`),
    `"$@" ${FILTER_FD}<&0 <&${stdin}; status=$?`,
    // If Docker's program is killed before it has the container's id, the daemon may still make one.
    '[ -s id ] || [ "$status" -lt 128 ] || sleep 2',
    '"$1" rm --force --volumes "$name" >/dev/null 2>&1',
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
    ["--interactive", `--security-opt=seccomp=/dev/fd/${FILTER_FD}`, `--cidfile=${pipes}/id`],
    [`--mount=type=bind,source=${pipes},target=${PIPES_INSIDE},readonly`],
    PROXY_VARIABLES.map((name) => `--env=${name}=`),
  ];
}

/** The pipes are closed to all but one user, so this also proves whose the written files will be. */
function arrival(container: Container): string[] {
  const { stdin } = STARTER_FDS;
  const outputs = outputsOf(container).map((number) => `${number}>${PIPES_INSIDE}/${number}`);
  return [
    `exec ${stdin}<&0 ${outputs.join(" ")}`,
    `unset ${PROXY_VARIABLES.join(" ")}`,
  ];
}

/** Docker's own ways. */
export const DOCKER: Engine = {
  name: "docker",
  override: "DOCKER_BIN",
  packageName: "docker.io",
  passesSockets: false,
  reportsDirectly: false,
  countsProcessesByGroup: true,
  async isRootless(ask) {
    return (await ask("info", "--format={{.SecurityOptions}}")).includes("name=rootless");
  },
  options,
  ownFolder(container) {
    const [uid, gid] = idsInside(container);
    return `mode=700,uid=${uid},gid=${gid}`;
  },
  emptyFolder: "ro",
  arrival,
  keeper,
};
