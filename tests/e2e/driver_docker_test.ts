import { setUpDocker } from "../rig/containers.ts";
import { policyTests } from "../rig/driver_tests.ts";

const docker = await setUpDocker();

policyTests({
  ...docker,
  refusals: {
    "--explain": /goes by the host's files/,
    "--total-memory": /gets no cgroup/,
    "--allow-host": /hands no socket/,
    "--processes": /gets no cgroup/,
  },
});
