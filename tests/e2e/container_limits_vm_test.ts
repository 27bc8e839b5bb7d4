// The limits that a container's control group keeps, where the engines may make those.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { BUSYBOX, busyboxArchive } from "../rig/containers.ts";
import { sh } from "../rig/process.ts";
import { inSweep, runInVm } from "../rig/vm.ts";

/** The machine gets /usr/local, so the engines go there, with the libraries that it lacks. */
const PACK = `cd /usr/local; mkdir -p engines/lib; cp "$1" engines/image.tar
  cp -a /opt/containers/engines engines/root; cd engines/root
  rm usr/bin/{ctr,dnet,docker-registry,containerd-shim,containerd-shim-runc-v1}
  ldd usr/bin/{podman,conmon,crun,runc} usr/sbin/dockerd | grep -o '/[^ ]*lib[^ ]*' | sort -u |
    xargs cp -Lt ../lib`;

const SCRIPT = `cp -n /usr/local/engines/lib/* /usr/lib/x86_64-linux-gnu/
cp -rs /usr/local/engines/root/{etc,usr} /; ldconfig
useradd -m ann; loginctl enable-linger ann
# Under emulation, Docker's daemon may give up waiting for a containerd that it starts itself.
containerd > /dev/null 2>&1 &
until [ -S /run/containerd/containerd.sock ]; do kill -0 $! || exit; sleep 1; done
dockerd --bridge=none --iptables=false --log-level=warn >&2 &
until [ -S /run/docker.sock ]; do kill -0 $! || exit; sleep 1; done; chmod 666 /run/docker.sock
ann() { runuser -u ann -- env HOME=/home/ann XDG_RUNTIME_DIR=/run/user/$(id -u ann) "$@"; }
docker import /usr/local/engines/image.tar ${BUSYBOX} >&2
ann podman import /usr/local/engines/image.tar ${BUSYBOX} >&2

for engine in docker podman; do
  job() { ann firedoor-run --driver $engine --image ${BUSYBOX} --json "$@"; }
  note "$engine small" job --total-memory 64M sh -c 'head -c 20000000 /dev/zero > $TMPDIR/a'
  note "$engine child" job --total-memory 32M sh -c 'tail /dev/zero; sleep 200'
  note "$engine files" job --total-memory 32M sh -c 'cat /dev/zero > $TMPDIR/a; sleep 200'
  note "$engine starter" job --total-memory 32M sh -c 'kill -9 $PPID'
  note "$engine processes" job --processes 8 sh -c 'for n in $(seq 20); do sleep 99 & echo $n; done'
  note "$engine left" ann $engine ps -aq
done

printf '[containers]\\ncgroups = "disabled"\\n' > /etc/containers/containers.conf
engine=podman
note "without" job --total-memory 32M echo ran`;

Deno.test("under both engines, a control group keeps the limits", inSweep, async () => {
  await sh(PACK, await busyboxArchive());
  // Docker would want AppArmor's tools, which the machine lacks.
  const notes = await runInVm(SCRIPT, {}, { kernelOptions: "apparmor=0" });

  for (const engine of ["podman", "docker"]) {
    const result = (name) => JSON.parse(notes[`${engine} ${name}`]);
    const small = result("small");
    assertEquals([small.exitCode, small.outOfMemory, small.memoryMethod], [0, false, "cgroup"]);
    assert(small.peakMemory > 20e6 && small.peakMemory < 64 << 20, `${small.peakMemory}`);

    for (const name of ["child", "files"]) {
      assertEquals([result(name).outOfMemory, result(name).signal], [true, "SIGKILL"], name);
    }
    assertEquals(result("starter").outOfMemory, false);
    assertEquals(result("processes").stdout, "1\n2\n3\n4\n5\n6\n7\n");
    assertEquals(notes[`${engine} left`], "");
  }
  assertMatch(notes.without, /^firedoor-run: .*cgroup/);
});
