import { assert, assertEquals } from "@std/assert";
import { checkDriver, edited } from "../rig/check_driver.ts";
import { busyboxArchive, setUpPodman } from "../rig/containers.ts";
import { run, sh } from "../rig/process.ts";

await setUpPodman();

await sh(`podman import -q ${await busyboxArchive()} localhost/small`);

const SMALL = ["--driver=podman", "--image=localhost/small"];

Deno.test("the probe needs no more of an image than BusyBox", async () => {
  const { ok, image, text } = await checkDriver({ run }, SMALL);
  assert(ok, text);
  assertEquals(image, "localhost/small");
});

Deno.test("there too, it sees each wall that the engine is made to leave out", async () => {
  const holes = [
    "swap '--network=*' 1 --network=host",
    "swap '--cap-drop=*' 1",
    "swap '*seccomp=*' 1 --security-opt=seccomp=unconfined",
    "swap --env-host=false 1 --env-host",
    "swap --read-only 1",
    "swap '--tmpfs=/dev/shm:*' 1 --volume=/dev/shm:/dev/shm",
  ];
  const PODMAN_BIN = edited("podman", holes.join("; "));
  const { broken, text } = await checkDriver({ run }, SMALL, { PODMAN_BIN });
  const expected = ["read-only", "folders", "network", "environment", "privileges", "filter"];
  assertEquals(broken, expected, text);
});
