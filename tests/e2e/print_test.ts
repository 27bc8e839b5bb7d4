// The print door, with the commands of CUPS as its clients. Dialogs are in print_dialogs_test.ts.

import { assert, assertEquals, assertMatch, assertNotMatch } from "@std/assert";
import { brokered } from "../rig/broker.ts";
import { colourOf, cups, DEVICE_SECRET } from "../rig/cups.ts";
import { xvfb } from "../rig/display.ts";
import { override, pdf, put } from "../rig/files.ts";
import { eventually, sh, succeeded } from "../rig/process.ts";
import { scriptViewer, throwawayUser } from "../rig/user.ts";

const RED = 0xff0000;
const FILES = { "a.pdf": pdf(RED) };

const viewing = (script, file = "a.pdf") => [
  "firedoor-open",
  "--allow=print",
  ...scriptViewer(`exec 2>&1; ${script}`),
  file,
];
const inside = (user, script, options) => user.run(viewing(script), options);
const outside = (user, script) => user.run(["sh", "-c", `exec 2>&1; ${script}`, "sh", "a.pdf"]);

/** A command that sends one IPP request to the server in use, and prints the answer. */
function ipp(operation, ...lines) {
  const test = put(
    `/usr/share/ipp/${crypto.randomUUID()}.test`,
    `{ OPERATION ${operation}
    GROUP operation-attributes-tag
    ATTR charset attributes-charset utf-8
    ATTR language attributes-natural-language en
    ATTR uri printer-uri ipp://localhost/printers/Raw
    ${lines.join("\n")}
    }`,
  );
  const host = `$(echo \${CUPS_SERVER:-/run/cups/cups.sock} | sed 's,/,%2F,g')`;
  return `ipptool -tv -f "$1" ipp://${host}/ ${test} | sed -n '/status-code/,$p'`;
}

/** A command that prints the status of a GET. */
const get = (path) =>
  `curl -so /dev/null -w '%{http_code} ' --unix-socket \${CUPS_SERVER:-/run/cups/cups.sock} ` +
  `http://localhost${path}`;

Deno.test("a viewer prints with the user's default printer and options, if a rule says so", async () => {
  await using server = await cups();
  await using user = throwawayUser({ ...FILES, ".cups/lpoptions": "Default Attic Stapler=Corner" });
  using _ = override("/etc/cups/lpoptions", "Default Raw\nDest Attic media=Letter\n");

  const script = `lpstat -e; lp -n 2 -t 'Tom & Jérry' -o phone=1 -o sides=two-sided-long-edge "$1"`;
  const result = await inside(user, script);
  assertMatch(succeeded(result), /^Attic\nOffice\nRaw\nrequest id is Attic-1 /);
  assertMatch(result.stderr, /print "Tom & Jérry" on "Attic" without "phone": allowed\n$/);

  const job = await server.printed();
  assertEquals([job.printer, job.user, job.title, job.copies], [
    "Attic",
    user.name,
    "Tom & Jérry",
    "2",
  ]);
  assertMatch(job.options, /media=Letter .*sides=two-sided-long-edge Stapler=Corner/);
  assertNotMatch(job.options, /phone/);
  assertEquals(await colourOf(job), RED);

  await sh("lpadmin -p Office -c Büro; lpadmin -p Büro -E");
  succeeded(await inside(user, `echo text | lp -d Büro -o Stapler=Corner`));
  assertMatch((await server.printed()).options, /Stapler=Corner/);

  const closed = await user.run(["firedoor-open", ...scriptViewer(`lp -d Raw "$1"`), "a.pdf"]);
  assertEquals([closed.status, server.waiting()], [1, []]);
  assertMatch(
    succeeded(await user.run(["firedoor-open", "--dry-run", ...viewing("true").slice(1)])),
    /CUPS_SERVER=\S+\/cups\.sock/,
  );
});

Deno.test("a sandbox follows and cancels its own jobs, and none of the user's others", async () => {
  await using _ = await cups();
  await using user = throwawayUser(FILES);
  await user.sh("lp -H hold -t private a.pdf");
  succeeded(await inside(user, `lp -H hold -t earlier "$1"`));

  const asUser = `ATTR name requesting-user-name ${user.name}`;
  const read = [
    ipp("Get-Job-Attributes", asUser, "ATTR integer job-id 1"),
    "lpstat -W all -o",
    "lpstat -v",
  ].join("; ");
  const secrets = [/private/, /Office-1/, /Office-2/, new RegExp(DEVICE_SECRET)];
  const [control, seen] = [await outside(user, read), await inside(user, read)];
  assertMatch(seen.stdout, /not one of this sandbox's[^]*device for Attic/);
  for (const secret of secrets) {
    assertMatch(control.stdout, secret);
    assertNotMatch(seen.stdout, secret);
  }

  const own = await inside(
    user,
    `lp -s -H hold "$1"; lpstat -o; cancel 1; cancel 2; cancel Office; cancel -a; lp -i 1 -H resume
    cancel 3 && echo cancelled`,
  );
  assertMatch(own.stdout, /^Office-3 .*\n(?:(?:cancel|lp): .*\n){5}cancelled\n$/);
  assertMatch(await user.sh("lpstat -o; cancel 1 2"), /^Office-1 .*\nOffice-2 .*\n$/);
});

Deno.test("a sandbox administers nothing, though its user may", async () => {
  await using _ = await cups();
  await using user = throwawayUser(FILES);
  await sh(`gpasswd -a ${user.name} lpadmin`);

  const commands = ["cupsdisable Raw", "cupsreject Raw", "lpadmin -d Attic", "lpadmin -x Raw"];
  const script = commands.map((command) => `/usr/sbin/${command} && echo done`).join("; ");
  const before = await sh("lpstat -t");
  assertMatch(
    (await inside(user, script)).stdout,
    /^(?:.*(?:forbidden|may only list printers).*\n){4}$/,
  );
  assertEquals(await sh("lpstat -t"), before);
  assertEquals((await outside(user, script)).stdout, "done\n".repeat(4));

  const pages = ["/printers/Office.ppd", "/printers/Nowhere.ppd", "/", "/admin/conf/cupsd.conf"];
  assertEquals((await outside(user, pages.map(get).join("; "))).stdout, "200 404 200 401 ");
  assertEquals((await inside(user, pages.map(get).join("; "))).stdout, "200 404 403 403 ");
});

Deno.test("a job cannot change its user or subscribe, and nothing is fetched", async () => {
  await using server = await cups();
  await using user = throwawayUser(FILES);
  const subscription = [
    "GROUP subscription-attributes-tag",
    "ATTR keyword notify-pull-method ippget",
  ];
  const print = ipp(
    "Print-Job",
    "ATTR name requesting-user-name other",
    ...subscription,
    "FILE $filename",
  );
  const effects = async (where) => {
    const { stdout } = await where(user, print);
    const job = await server.printed();
    assertEquals(Deno.readTextFileSync(job.document), user.read("a.pdf"));
    return [job.user, stdout.includes("notify-subscription-id")];
  };
  assertEquals(await effects(outside), ["other", true]);
  assertEquals(await effects(inside), [user.name, false]);

  const others = ["Print-URI", "Create-Printer-Subscriptions", "CUPS-Get-Document"];
  const { stdout } = await inside(user, others.map((name) => ipp(name)).join("; "));
  assertEquals(stdout.match(/status-code = client-error-forbidden/g).length, others.length);
});

Deno.test("a job takes only whole documents of the usual formats, and none after its last", async () => {
  await using server = await cups();
  await using user = throwawayUser(FILES);
  const send = (id) =>
    ipp(
      "Send-Document",
      `ATTR integer job-id ${id}`,
      "ATTR boolean last-document true",
      "FILE $filename",
    );
  const { stdout } = await inside(
    user,
    `lp -d Raw "$1"; ${send(1)}; lp -d Raw -o raw "$1"; head -c 99999 /dev/zero | lp -d Raw`,
  );
  assertMatch(
    stdout,
    /Raw-1[^]*takes no more documents[^]*not "application.vnd.cups-raw"\n.*not this/,
  );
  await server.printed();

  // The client dies in the middle of its document, and the sandbox lives on.
  const cut = await inside(
    user,
    `mkfifo ~/.cache/pipe; lp -d Raw < ~/.cache/pipe & exec 3> ~/.cache/pipe
    yes | head -c 2M >&3; kill $!; wait
    while lpstat -o | grep -q Raw-4; do sleep 0.1; done; lpstat -W completed -o`,
  );
  assertMatch(cut.stdout, /^Raw-4 +\w+ +0 /m);
  assertEquals([await sh("lpstat -o"), server.waiting()], ["", []]);
});

Deno.test("a large document streams through, and an idle door takes no time", async () => {
  await using server = await cups();
  await using user = throwawayUser();
  await user.sh("seq 9000000 > large.txt");
  await using viewer = user.start(viewing(`lp -d Raw "$1"; exec sleep 100`, "large.txt"));
  await sh(`cmp "$1" "$2"`, user.path("large.txt"), (await server.printed(viewer)).document);

  const status = () => Deno.readTextFileSync(`/proc/${viewer.pid}/status`);
  const peak = Number(/VmHWM:\s+(\d+)/.exec(status())[1]);
  assert(peak < 55 * 1024, `${peak} KiB`);

  const wakings = () => /^voluntary_ctxt_switches.*/m.exec(status())[0];
  await eventually("a second without a waking", async () => {
    const before = wakings();
    return await eventually("one", () => wakings() !== before, 1).then(() => false, () => true);
  });
});

Deno.test("a broker's app prints through the door alone, which serves nobody else", async () => {
  await using server = await cups();
  await using user = throwawayUser({ ".cups/lpoptions": "Default Raw\n" });
  const around = "CUPS_SERVER=/run/cups/cups.sock lpstat -r";
  assertMatch(await user.sh(`"$@"`, ...brokered([], around)), /is running/);

  const script = `${around}; echo text | lp -s; echo $CUPS_SERVER; exec sleep 100`;
  await using app = user.start(brokered(["print"], script));
  assertEquals((await server.printed(app)).printer, "Raw");
  const [socket] = await eventually("its socket", () => /^\/.*(?=\n)/m.exec(app.stdout));
  assertMatch(app.stdout, /is not running/);

  const stranger = await user.run([
    "curl",
    "-s",
    "--unix-socket",
    socket,
    "localhost/printers/Office.ppd",
  ]);
  assertEquals(stranger.stdout, "");
  assertMatch(user.read("broker.log"), /is not in this broker's sandbox/);
});

Deno.test("the door leads to the user's server, or says why it does not", async () => {
  await using user = throwawayUser(FILES);
  const faultWith = async (env) => (await inside(user, "lpstat -p; lpstat -p", { env })).stderr;
  assertMatch(
    await faultWith({}),
    /^[^\n]*server "\/run\/cups\/cups.sock": none is running there\n$/,
  );

  await using server = await cups();
  assertMatch(await faultWith({ CUPS_SERVER: "127.0.0.1:9" }), /"127.0.0.1:9": none is running/);
  assertMatch(await faultWith({ CUPS_SERVER: "a b" }), /neither a socket nor a host/);

  user.write({ ".cups/client.conf": "# The office\nServerName 127.0.0.1:631\nUser alias\n" });
  succeeded(await inside(user, `lp "$1"`));
  assertEquals((await server.printed()).user, "alias");
  assertMatch(await faultWith({ CUPS_ENCRYPTION: "Required" }), /demand encryption/);

  const profile = put("/data/open.profile", "noroot\n");
  await user.run(brokered(["print"], "lpstat -p", { profile }));
  assertMatch(user.read("broker.log"), /client.conf": the caller's sandbox can change it/);
});

Deno.test("a look for printers that fails gives no notification, and a job that fails does", async () => {
  await using user = throwawayUser({
    ...FILES,
    "bin/notify-send": `#!/bin/sh\necho "$4" >> ~/notified\n`,
    notified: "",
  });
  const env = { PATH: `${user.home}/bin:${user.env.PATH}` };
  await using _ = await xvfb(user);

  const looking = await inside(user, `lpstat -p; ${get("/printers/Raw.ppd")}`, { env });
  assertMatch(looking.stderr, /none is running there/);
  await inside(user, `lpstat -p; ${ipp("Print-Job", "FILE $filename")}`, { env });

  await eventually("a notification", () => user.read("notified"));
  assertMatch(user.read("notified"), /^sh: print: failed: .*none is running there\n$/);
});
