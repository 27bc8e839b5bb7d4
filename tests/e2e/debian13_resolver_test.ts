import { surroundings } from "../rig/network.ts";
import { resolverTests } from "../rig/resolver_tests.ts";

await surroundings();
resolverTests();
