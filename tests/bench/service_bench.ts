import { answering, answers, HOST, installLighttpd, surroundings, within } from "../rig/network.ts";
import { put } from "../rig/files.ts";
import { eventually, sh } from "../rig/process.ts";
import { jails } from "../rig/service.ts";
import { report, sideBySide, timed } from "./measure.ts";

await surroundings();
await installLighttpd();

const starting = (count, tableOf) => async () => {
  const tables = Array.from({ length: count }, (_, index) => [`j${index}`, tableOf(index)]);
  await using _ = jails(Object.fromEntries(tables));
  return await timed(undefined, ["firedoor-service", "start"]);
};

const site = put("/data/site.conf", `server.document-root = "/var/www/html"\n`);
const kinds = {
  "jails": () => ({ command: ["sleep", "999"] }),
  "web servers": (index) => ({
    publish: [`${8000 + index}:80`],
    command: ["/usr/sbin/lighttpd", "-D", "-f", site],
  }),
};
for (const [kind, tableOf] of Object.entries(kinds)) {
  const ms = await sideBySide({ twenty: starting(20, tableOf), one: starting(1, tableOf) }, 3);
  report({ name: `start of 20 ${kind} / of one`, ours: ms.twenty, baseline: ms.one, atMost: 4 });
}

await using _ = jails({ www: { publish: [80], command: answering("www", 80) } });
await sh("firedoor-service start");
const outages = [];
for (let round = 0; round < 5; round++) {
  await sh("nft flush ruleset");
  const began = performance.now();
  await eventually("the port", async () => await answers(within("outside"), `${HOST}:80`) !== "-");
  outages.push(performance.now() - began);
}
report({
  name: "longest outage of a port after a flush / 5 s",
  ours: Math.max(...outages),
  baseline: 5000,
  atMost: 1,
});
