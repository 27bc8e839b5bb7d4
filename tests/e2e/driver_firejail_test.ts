import { policyTests } from "../rig/driver_tests.ts";

policyTests({ options: ["--driver=firejail"], cannotSpell: ["*", "a..b"] });
