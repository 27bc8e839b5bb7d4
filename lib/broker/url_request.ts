// The verb `url`: a link, in the sandbox of the desktop's handler for its scheme.

import { basename } from "@std/path/posix";
import type { Service } from "./broker.ts";
import { type AwaitReply, type Job, STARTED } from "./job.ts";
import { allowUrl } from "./match_rule.ts";
import { Refusal } from "./refusal.ts";
import { planTarget, requireStarted } from "./start.ts";
import { findUrlHandler } from "./url_handler.ts";

/** Decides a `url` request, and starts the handler. */
export async function startUrl(job: Job, service: Service): Promise<AwaitReply> {
  const { host, caller, admission } = service;
  const { subject: url, arguments: extra } = job.call;
  if (extra.length > 0) throw new Refusal("url takes one URL, and nothing else");

  const { rule, scheme } = allowUrl(caller.rules, url);
  admission.countLaunch(rule);
  const { target, args, variables } = findUrlHandler(scheme, url, service);
  await admission.confirm(job, [rule]);

  const options = { host, cleanup: job.cleanup, variables, mayJoin: true };
  const invocation = planTarget(target, args, options);
  const child = job.start(invocation);
  return async () => {
    await requireStarted(child, basename(target.program), { hasJoined: invocation.joins });
    return STARTED;
  };
}
