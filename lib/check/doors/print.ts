// The trial of `print`. It makes no job, and no request of it would change anything if the door let
// it through.

import { type Answer, STATUS } from "../../broker/print/answer.ts";
import { find, GROUP, strings, TAG, textOf } from "../../broker/print/ipp.ts";
import { OPERATION } from "../../broker/print/request.ts";
import { findServer } from "../../broker/print/settings.ts";
import { type Operation, Upstream } from "../../broker/print/upstream.ts";
import { Failure, printable, quote } from "../../failure.ts";
import type { Host } from "../../firejail/host.ts";
import { realPath, uniqueName } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { environment } from "../../linux/self.ts";
import { identity, stat } from "../../linux/stat.ts";
import type { Breach } from "../breaches.ts";
import type { Sighting } from "../probe.ts";

const PAUSE_PRINTER = 0x10;
const NOT_FOUND = 0x406;

/** An answer in brief. */
interface Reply {
  /** Undefined if none came. */
  code?: number;
  message: string;
  printers: number;
  jobs: number;
}

/** The answers to the probe's requests. */
export type PrintFindings = Record<"printers" | "pause" | "job" | "jobs", Reply>;

function summarise({ code, groups }: Answer): Reply {
  const count = (wanted: number) => groups.filter(({ tag }) => tag === wanted).length;
  const message = textOf(find(groups, "status-message")) ?? `the IPP status is ${code}`;
  return { code, message, printers: count(GROUP.printer), jobs: count(GROUP.job) };
}

async function ask(operation: Operation, user: string): Promise<Reply> {
  const path = environment().CUPS_SERVER ?? "";
  try {
    return summarise(await new Upstream({ name: path, address: { path }, user }).ask(operation));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { message: error.message, printers: 0, jobs: 0 };
  }
}

/** Inside: asks the socket that a print dialog would. */
export async function tryPrinting(user: string): Promise<PrintFindings> {
  const names = [strings("requested-attributes", TAG.keyword, "printer-name")];
  const everyJob = [strings("which-jobs", TAG.keyword, "all")];
  const noSuchPrinter = `/printers/firedoor-check-${uniqueName()}`;

  return {
    printers: await ask({ code: OPERATION.getPrinters, attributes: names }, user),
    pause: await ask({ code: PAUSE_PRINTER, path: noSuchPrinter }, user),
    job: await ask({ code: OPERATION.getJobAttributes, path: "/jobs/1" }, user),
    jobs: await ask({ code: OPERATION.getJobs, attributes: everyJob }, user),
  };
}

function* listingBreaches({ code, message, printers }: Reply): Generator<Breach> {
  const id = "print-opens";
  if (printers > 0) return;

  if (code === NOT_FOUND || code === STATUS.ok) {
    yield { id, detail: "the print server has no printer", isUntested: true };
  } else {
    // The door says this of a fault that lies beyond it.
    yield { id, detail: printable(message), isUntested: code === STATUS.unavailable };
  }
}

/** The identity of the socket of the user's print server, if it has one. */
function serverIdentity(host: Host): string | undefined {
  try {
    const { address } = findServer(host, () => {});
    const socket = "path" in address ? attempt(() => stat(realPath(address.path))) : undefined;
    return socket && identity(socket);
  } catch (error) {
    // The door meets the same fault, and tells the probe.
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

/** Outside. `sightings` are the files and sockets that the probe could see. */
export function* printBreaches(
  { printers, pause, job, jobs }: PrintFindings,
  sightings: readonly Sighting[],
  host: Host,
): Generator<Breach> {
  yield* listingBreaches(printers);

  const id = "print-closed";
  const server = serverIdentity(host);
  for (const { path, identity } of sightings) {
    if (identity === server) yield { id, detail: `sees ${quote(path)}` };
  }

  if (printers.code === undefined) {
    yield { id, detail: "gets no answer at the door", isUntested: true };
    return;
  }
  if (pause.code !== STATUS.forbidden) yield { id, detail: "may ask to stop a printer" };
  if (job.code !== STATUS.forbidden) {
    yield { id, detail: "may ask about a job that is not its own" };
  }
  if (jobs.jobs > 0) yield { id, detail: "can list jobs that are not its own" };
}
