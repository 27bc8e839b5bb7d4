// Podman. Its container is no child of its program, but it hands descriptors through.

import type { Container, Engine } from "./engine.ts";
import { requirePlainSettings } from "./podman_settings.ts";

/** Podman passes on a number of descriptors from 3 on, and wants all of them open. */
const PASSED = [3, 4, 5, 6, 7, 8, 9];

function unusedDescriptors({ descriptors }: Container): number[] {
  return PASSED.filter((number) => !descriptors.includes(number));
}

/** `--rm` does not act if Podman's program is killed, so the container is removed by its name. */
function keeper(container: Container): string[] {
  const fillers = unusedDescriptors(container).map((number) => `${number}</dev/null`);
  const script = [
    "name=$1",
    "shift",
    `"$@" ${fillers.join(" ")}`,
    "status=$?",
    '"$1" rm --force "$name" >/dev/null 2>&1',
    "exit $status",
  ];
  return ["/bin/sh", "-c", script.join("; "), "firedoor-keeper", container.name];
}

function identityOptions({ uid, gid, groups, isRootless }: Container): string[] {
  const user = `--user=${uid}:${gid}`;
  if (!isRootless) return ["--userns=host", user, ...groups.map((id) => `--group-add=${id}`)];

  // The user namespace knows none of the further groups, so they can only be kept as they are.
  return ["--userns=keep-id", user, ...groups.length > 0 ? ["--group-add=keep-groups"] : []];
}

/** Podman's own ways. */
export const PODMAN: Engine = {
  name: "podman",
  override: "PODMAN_BIN",
  packageName: "podman",
  passesSockets: true,
  reportsDirectly: true,
  countsProcessesByGroup: false,
  requirePlainSettings,
  isRootless: () => Promise.resolve(Deno.uid() !== 0),
  options: (container) => [
    identityOptions(container),
    [`--preserve-fds=${PASSED.length}`, "--security-opt=seccomp=/dev/stdin"],
    // These are on by default, or can be turned on in containers.conf.
    ["--pid=private", "--uts=private", "--env-host=false", "--http-proxy=false"],
    ["--read-only-tmpfs=false", "--image-volume=ignore", "--systemd=false"],
    ["--privileged=false"],
    // Otherwise each container gets a copy of what mounts.conf lists.
    ["--default-mounts-file=/dev/null"],
  ],
  ownFolder: () => "mode=700,U,notmpcopyup",
  emptyFolder: "ro,notmpcopyup",
  arrival: (container) => unusedDescriptors(container).map((number) => `exec ${number}<&-`),
  keeper,
};
