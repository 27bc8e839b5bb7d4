// What a sandbox may ask of the print server. An operation that is not in this table is refused.

import { Refusal } from "../refusal.ts";
import { type Answer, censor } from "./answer.ts";
import { flag, type Message } from "./ipp.ts";
import type { Exchange, Jobs } from "./jobs.ts";
import { keywordsOf, numbersOf, OPERATION, printerOf, requirePrinter } from "./request.ts";

type Perform = (exchange: Exchange, jobs: Jobs) => Promise<Answer>;

const WANTED = "requested-attributes";

function listPrinters({ request, upstream }: Exchange): Promise<Answer> {
  const filters = ["printer-type", "printer-type-mask", "limit"]
    .flatMap((name) => numbersOf(request, name));
  const attributes = [...keywordsOf(request, WANTED), ...filters];
  return upstream.ask({ code: request.code, attributes });
}

function describePrinter({ request, upstream }: Exchange): Promise<Answer> {
  const { path } = requirePrinter(request);
  return upstream.ask({ code: request.code, path, attributes: keywordsOf(request, WANTED) });
}

/** Each job must come with its number, by which the others are taken out. */
function listJobs({ request, upstream }: Exchange): Promise<Answer> {
  const attributes = [
    ...keywordsOf(request, WANTED, "job-id"),
    ...keywordsOf(request, "which-jobs"),
    flag("my-jobs", true),
  ];
  return upstream.ask({ code: request.code, path: printerOf(request)?.path, attributes });
}

function describeJob({ request, upstream }: Exchange, jobs: Jobs): Promise<Answer> {
  const { path } = jobs.require(request);
  const attributes = keywordsOf(request, WANTED, "job-id");
  return upstream.ask({ code: request.code, path, attributes });
}

const LOOK_UPS: Readonly<Record<number, Perform>> = {
  [OPERATION.getDefault]: listPrinters,
  [OPERATION.getPrinters]: listPrinters,
  [OPERATION.getClasses]: listPrinters,
  [OPERATION.getPrinterAttributes]: describePrinter,
  [OPERATION.getJobs]: listJobs,
  [OPERATION.getJobAttributes]: describeJob,
};

const ALLOWED: Readonly<Record<number, Perform>> = {
  ...LOOK_UPS,
  [OPERATION.validateJob]: (exchange, jobs) => jobs.validate(exchange),
  [OPERATION.createJob]: (exchange, jobs) => jobs.create(exchange),
  [OPERATION.sendDocument]: (exchange, jobs) => jobs.send(exchange),
  [OPERATION.printJob]: (exchange, jobs) => jobs.print(exchange),
  [OPERATION.closeJob]: (exchange, jobs) => jobs.end(exchange),
  [OPERATION.cancelJob]: (exchange, jobs) => jobs.end(exchange),
};

/** Whether a request only asks about printers or jobs. */
export function isLookUp({ code }: Message): boolean {
  return code in LOOK_UPS;
}

/** Carries out a request, and gives the answer as the sandbox may see it. */
export async function perform(exchange: Exchange, jobs: Jobs): Promise<Answer> {
  const { code } = exchange.request;
  if (!(code in ALLOWED)) {
    throw new Refusal(
      "a sandbox may only list printers, and make, follow and cancel its own jobs; " +
        `it has asked for the IPP operation 0x${code.toString(16).padStart(4, "0")}`,
    );
  }
  return censor(await ALLOWED[code](exchange, jobs), jobs.isOwn);
}
