import { setUpPodman } from "../rig/containers.ts";
import { policyTests } from "../rig/driver_tests.ts";

const podman = await setUpPodman();

policyTests({
  ...podman,
  refusals: { "--explain": /goes by the host's files/, "--total-memory": /gets no cgroup/ },
});
