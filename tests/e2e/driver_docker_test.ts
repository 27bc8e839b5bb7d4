import { setUpDocker } from "../rig/containers.ts";
import { policyTests } from "../rig/driver_tests.ts";

const docker = await setUpDocker();

policyTests({
  ...docker,
  refusals: {
    "--explain": /goes by the host's files/,
    "--total-memory": /total memory/,
    "--allow-host": /hands no socket/,
    "--processes": /all of the user's would count/,
  },
});
