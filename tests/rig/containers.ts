// Podman and Docker on a throwaway machine, which are its own or those that containers.sh has
// fetched. They make no control groups and no firewall rules, and pull from nowhere but loopback.

import { exists, put } from "./files.ts";
import { eventually, run, sh, succeeded } from "./process.ts";
import { throwawayUser } from "./user.ts";

const FILES = "/opt/containers";

/** A Debian root, as a tar archive that all may read. */
export const ROOT_ARCHIVE = "/srv/root.tar";
export const IMAGE = "localhost/debian:test";
export const BUSYBOX = "localhost/busybox:test";

/** Only the limits that a process has already can be given to a container. */
const PODMAN_SETTINGS = `[containers]
cgroups = "disabled"
default_ulimits = ["nofile=1024:1024", "nproc=4096:4096"]
[engine]
cgroup_manager = "cgroupfs"
events_logger = "none"
lock_type = "file"
runtime = "crun"
`;

const USERS_STORE = "/srv/store";
const STORAGE_SETTINGS = `[storage]
driver = "overlay"
runroot = "/run/containers/storage"
graphroot = "/var/lib/containers/storage"
rootless_storage_path = "${USERS_STORE}"
`;

const DOCKER_SETTINGS = {
  "bridge": "none",
  "iptables": false,
  "ip6tables": false,
  "ip-forward": false,
  "ip-masq": false,
  "storage-driver": "overlay2",
  "runtimes": { crun: { path: "/usr/local/sbin/crun-without-cgroups" } },
  "default-runtime": "crun",
};

/**
 * The engines want to see control groups, and get them read-only. Outside a namespace for those,
 * the mount would change the real machine's options.
 */
async function unpack() {
  const hasEngines = exists("/usr/bin/podman") && exists("/usr/sbin/dockerd");
  if (!hasEngines) await sh(`cp -a ${FILES}/engines/. /`);

  await sh(`cp ${FILES}/root.tar ${ROOT_ARCHIVE}
    mkdir -p /var/lib/containers /var/lib/docker
    mount -t tmpfs tmpfs /var/lib/containers; mount -t tmpfs tmpfs /var/lib/docker
    unshare --cgroup mount -t cgroup2 -o ro none /sys/fs/cgroup
    mount --make-rshared /`);
}

/** The path of a small root's archive: BusyBox alone, as in many an image. */
export async function busyboxArchive() {
  const archive = "/srv/busybox.tar";
  if (exists(archive)) return archive;

  await sh(`cd $(mktemp -d); mkdir -p debian root/bin
    tar -C debian -xf ${FILES}/root.tar --wildcards '*bin/busybox'
    cp $(find debian -name busybox) root/bin
    cp -L --parents $(ldd root/bin/busybox | grep -o '/[^ ]*') root
    chroot root /bin/busybox --install -s /bin
    tar -C root -cf ${archive} .`);
  return archive;
}

/** The containers of a user's or of root's, and the processes that have a part in one. */
const leftoversOf = (engine) => async (user) => {
  const list = async (who) => succeeded(await who.run([engine, "ps", "--all", "--quiet"]));
  // Podman keeps one process for each user, which holds the user namespace.
  const running = user.processes().filter(({ args }) => !/^\S*podman$/.test(args.join(" ")));
  const pipes = await sh("find /dev/shm -name 'firedoor-*'");
  const listed = `${await list(user)}${await list({ run })}${pipes}`.split("\n").filter(Boolean);
  return [...running, ...listed];
};

/**
 * Sets up Podman, with the image for root and for one user. It takes seconds to give a user the
 * image, so each account that `newUser` makes has that user's ids and store.
 */
export async function setUpPodman() {
  await unpack();
  put("/etc/containers/containers.conf", PODMAN_SETTINGS);
  put("/etc/containers/storage.conf", STORAGE_SETTINGS);
  put("/etc/containers/registries.conf", '[[registry]]\nlocation = "127.0.0.1"\ninsecure = true\n');
  await sh(`podman import -q ${ROOT_ARCHIVE} ${IMAGE}`);

  await using first = throwawayUser();
  const { uid } = first;
  giveIds(uid);
  await sh(`install -d -o ${uid} -g ${uid} ${USERS_STORE}`);
  await first.sh(`podman import -q ${ROOT_ARCHIVE} ${IMAGE}`);

  async function newUser(files) {
    await sh(`sed -i /:${uid}:/d /etc/passwd /etc/group`);
    return throwawayUser(files, { uid });
  }
  const options = ["--driver=podman", `--image=${IMAGE}`];
  return { engine: "podman", options, newUser, leftovers: leftoversOf("podman") };
}

/** Gives a user, by name or id, the ids for a user namespace. */
function giveIds(owner) {
  for (const file of ["/etc/subuid", "/etc/subgid"]) put(file, `${owner}:2000000000:65536\n`);
}

/** Starts a daemon of that user's own, after `setUpDocker`. Gives the variables that lead to it. */
export async function startRootlessDocker(user) {
  giveIds(user.name);
  user.write({ ".config/docker/daemon.json": JSON.stringify(DOCKER_SETTINGS) });
  const script = "rm -rf /run/docker /run/containerd; exec /usr/sbin/dockerd";
  const copies = ["--copy-up=/etc", "--copy-up=/run", "--propagation=rslave"];
  const daemon = user.start(["rootlesskit", ...copies, "sh", "-c", script]);

  const env = { DOCKER_HOST: `unix://${user.runtimeDir}/docker.sock` };
  const answers = async () => (await user.run(["docker", "ps"], { env })).status === 0;
  await eventually(() => `Docker: ${daemon.stderr}`, answers);
  succeeded(await user.run(["docker", "import", await busyboxArchive(), BUSYBOX], { env }));
  return { env, [Symbol.asyncDispose]: daemon[Symbol.asyncDispose] };
}

/** Starts Docker's daemon, with the image. It ends with this process, however that ends. */
export async function setUpDocker() {
  await unpack();
  put("/etc/docker/daemon.json", JSON.stringify(DOCKER_SETTINGS));
  const runtime = DOCKER_SETTINGS.runtimes.crun.path;
  put(runtime, '#!/bin/sh\nexec crun --cgroup-manager=disabled "$@"\n');
  Deno.chmodSync(runtime, 0o755);

  const args = ["-c", "exec setpriv --pdeathsig TERM dockerd > /run/dockerd.log 2>&1"];
  new Deno.Command("sh", { args, stdin: "null", stdout: "null", stderr: "null" }).spawn().unref();
  await eventually(
    () => `Docker: ${Deno.readTextFileSync("/run/dockerd.log")}`,
    async () => (await run(["docker", "ps"])).status === 0,
  );
  await sh(`chmod 666 /run/docker.sock; docker import ${ROOT_ARCHIVE} ${IMAGE}`);

  const options = ["--driver=docker", `--image=${IMAGE}`];
  return { engine: "docker", options, newUser: throwawayUser, leftovers: leftoversOf("docker") };
}
