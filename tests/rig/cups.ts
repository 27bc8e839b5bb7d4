import { exists, put } from "./files.ts";
import { eventually, run, sh, start } from "./process.ts";

const OUT = "/data/printed";

/** What the queues' device addresses hold, and no sandbox may learn. */
export const DEVICE_SECRET = "hidden-device";

/** Keeps each job's document, and then its printer, user, title, copies and options. */
const BACKEND = `#!/bin/sh
[ $# -gt 0 ] || exit 0
cat \${6:+"$6"} > ${OUT}/$1.document
printf '%s\\n' "$PRINTER" "$2" "$3" "$4" "$5" > ${OUT}/$1.new
chmod 644 ${OUT}/$1.*
mv ${OUT}/$1.new ${OUT}/$1.job
`;

const choices = (option, names, code = () => "") =>
  `*OpenUI *${option}: PickOne
*OrderDependency: 10 AnySetup *${option}
*Default${option}: ${names[0]}
${names.map((name) => `*${option} ${name}: "${code(name)}"`).join("\n")}
*CloseUI: *${option}`;

const PAPERS = { A4: "595 842", Letter: "612 792" };
const setPaper = (name) => `<</PageSize[${PAPERS[name]}]>>setpagedevice`;

/** A printer that takes PDF, and has one option of its own. */
const PPD = `*PPD-Adobe: "4.3"
*FormatVersion: "4.3"
*FileVersion: "1"
*LanguageVersion: English
*LanguageEncoding: ISOLatin1
*PCFileName: "KEEP.PPD"
*Manufacturer: "Test"
*Product: "(Keeper)"
*ModelName: "Keeper"
*ShortNickName: "Keeper"
*NickName: "Keeper"
*PSVersion: "(3010.000) 0"
*ColorDevice: True
*DefaultColorSpace: RGB
*cupsFilter2: "application/vnd.cups-pdf application/pdf 0 -"
${choices("PageSize", Object.keys(PAPERS), setPaper)}
${choices("PageRegion", Object.keys(PAPERS), setPaper)}
${choices("Stapler", ["Off", "Corner"])}
*DefaultImageableArea: A4
*DefaultPaperDimension: A4
${
  Object.entries(PAPERS).map(([name, size]) =>
    `*ImageableArea ${name}: "0 0 ${size}"\n*PaperDimension ${name}: "${size}"`
  ).join("\n")
}
`;

/** The jobs that have been printed, and that `printed` has not yet given. */
const waiting = () =>
  [...Deno.readDirSync(OUT)].flatMap(({ name }) => /^(\d+)\.job$/.exec(name)?.[1] ?? []);

/** The next job that is printed, with the path of its document. */
async function printed(program) {
  const log = () => Deno.readTextFileSync("/var/log/cups/error_log").slice(-2000);
  const id = await eventually(
    () => `a printed job; the program said: ${program?.stderr}; CUPS said: ${log()}`,
    () => waiting()[0],
    90,
  );
  const [printer, user, title, copies, options] = Deno.readTextFileSync(`${OUT}/${id}.job`)
    .split("\n");
  Deno.removeSync(`${OUT}/${id}.job`);
  return { printer, user, title, copies, options, document: `${OUT}/${id}.document` };
}

/**
 * Starts CUPS as Debian sets it up, with three queues: Office, which is the default, and Attic
 * print PDF; Raw passes on what it gets.
 */
export async function cups() {
  await sh(`
    rm -rf /etc/cups/printers.conf* /etc/cups/classes.conf* /etc/cups/ppd/* /etc/cups/lpoptions \\
      /etc/cups/client.conf /var/spool/cups/[cd][0-9]* /var/cache/cups/* ${OUT}
    sed -i 's/^Browsing .*/Browsing No/' /etc/cups/cupsd.conf
    mkdir -p /run/cups /data; mkdir -m 777 ${OUT}`);
  put("/usr/lib/cups/backend/keep", BACKEND);
  put("/data/keep.ppd", PPD);

  const server = start(["cupsd", "-f"], { timeout: 900_000 });
  const isUp = async () =>
    exists("/run/cups/cups.sock") && (await run(["lpstat", "-r"])).stdout.includes("is running");
  await eventually(() => `cupsd: ${server.stderr}`, isUp);
  await sh(`
    device=keep://${DEVICE_SECRET}/
    lpadmin -p Attic -E -v $device -P /data/keep.ppd
    lpadmin -p Office -E -v $device -P /data/keep.ppd
    lpadmin -p Raw -E -v $device
    lpadmin -d Office`);
  return { printed, waiting, [Symbol.asyncDispose]: server[Symbol.asyncDispose] };
}

/** The colour in the middle of a printed PDF's first page, as 0xRRGGBB. */
export async function colourOf({ document }) {
  const pixel = await sh(
    `mutool draw -q -r 20 -F png -o - "$1" 1 |
      convert - -gravity center -crop 1x1+0+0 -depth 8 -alpha off -format '%[hex:u]' info:`,
    document,
  );
  return parseInt(pixel, 16);
}
