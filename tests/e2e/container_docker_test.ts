import { containerTests } from "../rig/container_tests.ts";
import { setUpDocker } from "../rig/containers.ts";

containerTests(await setUpDocker());
