// The jobs of one sandbox. To the print server they are the user's like any other, so which are the
// sandbox's own is known only here.

import { excerpt, Failure } from "../../failure.ts";
import { decode } from "../../linux/bytes.ts";
import { Refusal } from "../refusal.ts";
import { type Answer, isSuccess } from "./answer.ts";
import { type Document, requireFormat } from "./document.ts";
import type { Body } from "./http.ts";
import { find, flag, type Message, numberOf, strings, TAG, textOf } from "./ipp.ts";
import { sortOptions } from "./job_options.ts";
import { PRINT_LIMITS } from "./limits.ts";
import { isSet, jobIdOf, OPERATION, requirePrinter, titleOf } from "./request.ts";
import type { Operation, Upstream } from "./upstream.ts";

/** A request while it is answered. */
export interface Exchange {
  request: Message;
  document: Document;
  upstream: Upstream;
  /** Asks the user about a job if the rule says so, and refuses unless the answer is yes. */
  confirm(details: string[]): Promise<void>;
}

interface OwnJob {
  path: string;
  /** The bytes of its documents so far. */
  size: number;
  /** Until when it takes documents. One yes of the user's must not print for ever. */
  openUntil: number;
}

const LOGGED_OPTIONS = 8;

/** A new job as the server is told of it, and as the user is. */
interface JobPlan {
  operation: Operation;
  printer: string;
  title: string;
  copies: number;
  /** The names of the options that it has lost. */
  dropped: string[];
}

async function planJob({ request, upstream }: Exchange, code: number): Promise<JobPlan> {
  const printer = requirePrinter(request);
  const title = titleOf(request);
  const ppd = await upstream.ppd(printer);
  const { kept, dropped } = sortOptions(request, ppd ? decode(ppd) : "");

  const attributes = [strings("job-name", TAG.name, title)];
  const operation: Operation = { code, path: printer.path, attributes, options: kept };
  const copies = numberOf(kept.find(({ name }) => name === "copies")) ?? 1;
  return { operation, printer: printer.name, title, copies, dropped };
}

function describeForLog({ title, printer, dropped }: JobPlan): string {
  const line = `print ${excerpt(title)} on ${excerpt(printer)}`;
  if (dropped.length === 0) return line;
  return `${line} without ${dropped.slice(0, LOGGED_OPTIONS).map(excerpt).join(", ")}`;
}

function formatOf({ request, document }: Exchange): string {
  return requireFormat(document, textOf(find(request.groups, "document-format")));
}

/** A document's bytes, counted against its job's limit. */
async function* counted({ start, rest }: Document, job: OwnJob): Body {
  const count = (piece: Uint8Array<ArrayBuffer>) => {
    job.size += piece.length;
    if (job.size <= PRINT_LIMITS.job) return piece;
    throw new Refusal(`a print job may have ${PRINT_LIMITS.job >> 20} MiB`);
  };

  if (start.length > 0) yield count(start);
  // A loop over `rest` that ends early would close it, and its remains would pass for a request.
  for (let next = await rest.next(); !next.done; next = await rest.next()) yield count(next.value);
}

/** Makes jobs, and lets a sandbox at those alone. */
export class Jobs {
  #own = new Map<number | undefined, OwnJob>();

  /** `log` takes each job that is made. */
  constructor(private log: (line: string) => void) {}

  /** Whether the sandbox has made the job of that number. */
  isOwn = (id?: number): boolean => this.#own.has(id);

  /** The job that a request is about. The refusal does not tell whether there is such a job. */
  require(request: Message): OwnJob {
    const job = this.#own.get(jobIdOf(request));
    if (!job) throw new Refusal("that print job is not one of this sandbox's");
    return job;
  }

  /** Validate-Job, which makes none. */
  async validate(exchange: Exchange): Promise<Answer> {
    const { operation } = await planJob(exchange, OPERATION.validateJob);
    return await exchange.upstream.ask(operation);
  }

  /** Create-Job. The server hears of it only after the user's yes. */
  async create(exchange: Exchange): Promise<Answer> {
    if (this.#own.size >= PRINT_LIMITS.jobs) {
      throw new Refusal(`a sandbox may make ${PRINT_LIMITS.jobs} print jobs`);
    }

    const plan = await planJob(exchange, OPERATION.createJob);
    const { operation, printer, title, copies } = plan;
    await exchange.confirm([`Printer: ${printer}`, `Copies: ${copies}`, `Title: ${title}`]);

    const answer = await exchange.upstream.ask(operation);
    if (!isSuccess(answer)) return answer;
    const id = numberOf(find(answer.groups, "job-id"));
    if (id === undefined) throw new Failure("the print server has given the job no number");
    const openUntil = performance.now() + PRINT_LIMITS.openJob;
    this.#own.set(id, { path: `/jobs/${id}`, size: 0, openUntil });

    this.log(describeForLog(plan));
    return answer;
  }

  /** Send-Document. */
  send(exchange: Exchange): Promise<Answer> {
    const { request } = exchange;
    return this.#addDocument(exchange, this.require(request), isSet(request, "last-document"));
  }

  /**
   * Print-Job. The server is asked in two steps: in one, it may take further options from
   * `%cupsJobTicket` lines in the document.
   */
  async print(exchange: Exchange): Promise<Answer> {
    // The user is not asked about what cannot be printed.
    formatOf(exchange);
    const created = await this.create(exchange);
    if (!isSuccess(created)) return created;

    const job = this.#own.get(numberOf(find(created.groups, "job-id")))!;
    return await this.#addDocument(exchange, job, true);
  }

  /** Cancel-Job or Close-Job. */
  end({ request, upstream }: Exchange): Promise<Answer> {
    const job = this.require(request);
    job.openUntil = 0;
    return upstream.ask({ code: request.code, path: job.path });
  }

  async #addDocument(exchange: Exchange, job: OwnJob, isLast: boolean): Promise<Answer> {
    const { upstream, document } = exchange;
    if (performance.now() > job.openUntil) {
      throw new Refusal("that print job takes no more documents");
    }
    if (isLast) job.openUntil = 0;

    let answer: Answer | undefined;
    try {
      const format = strings("document-format", TAG.mimeType, formatOf(exchange));
      answer = await upstream.ask({
        code: OPERATION.sendDocument,
        path: job.path,
        attributes: [format, flag("last-document", isLast)],
        document: counted(document, job),
      });
      return answer;
    } finally {
      if (!answer || !isSuccess(answer)) await abandon(job, upstream);
    }
  }
}

/** Cancels a job that has lost a document, which would else wait in the queue. */
async function abandon(job: OwnJob, upstream: Upstream): Promise<void> {
  job.openUntil = 0;
  try {
    await upstream.ask({ code: OPERATION.cancelJob, path: job.path });
  } catch (error) {
    // The first fault is the one to tell.
    if (!(error instanceof Failure)) throw error;
  }
}
