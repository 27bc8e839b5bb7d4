import { containerTests } from "../rig/container_tests.ts";
import { setUpPodman } from "../rig/containers.ts";

containerTests(await setUpPodman());
