// The verb `launch`: a program that the caller names, under that program's own profile.

import { dirname } from "@std/path/posix";
import { Failure, quote } from "../failure.ts";
import { type Descriptor, open } from "../linux/descriptor.ts";
import { makeDir } from "../linux/files.ts";
import type { Admission } from "./admission.ts";
import type { Service } from "./broker.ts";
import { closeDescriptors } from "./call.ts";
import { type HandedFolder, inspectPassed, type Passed, passedFiles } from "./handover.ts";
import { type AwaitReply, type Job, STARTED } from "./job.ts";
import { allowLaunch } from "./match_rule.ts";
import { Refusal } from "./refusal.ts";
import { planTarget, relayUntilEnd, requireStarted } from "./start.ts";
import type { Target } from "./targets.ts";

/** What a target gets in place of the caller's files. */
interface Handover {
  handed?: HandedFolder;
  paths: string[];
}

function requireUsableStream(stream: Descriptor): void {
  const isUsable = stream.stat().kind !== "directory" &&
    Object.values(stream.access()).includes(true);
  if (!isUsable) throw new Refusal("a standard stream must be open, and no directory");
}

/** Through /proc/self/fd, the program could open for writing a file that it got for reading. */
function mustBeCopied(stream: Descriptor): boolean {
  return stream.stat().kind === "file" && !stream.access().writes;
}

/** Stages the files, and makes the empty folder in which a word can name no file. */
async function handOver(
  job: Job,
  files: readonly Passed[],
  target: Target,
  admission: Admission,
): Promise<Handover> {
  if (target.roots.size === 0) {
    const obstacles = target.obstacles.join(", and ");
    throw new Failure(`cannot show ${quote(job.call.subject)} a file: ${obstacles}`);
  }

  const { folder, paths } = await admission.stage(job, files, [...target.roots.keys()]);
  const workIn = `${folder}/empty`;
  makeDir(workIn);

  const root = dirname(dirname(folder));
  return { handed: { folder, needsWhitelist: target.roots.get(root)!, workIn }, paths };
}

/** Decides a `launch` request, and starts its program. */
export async function startLaunch(job: Job, service: Service): Promise<AwaitReply> {
  const { host, caller, targets, admission } = service;
  const { call } = job;

  const rule = allowLaunch(caller.rules, call.subject, call.arguments);
  const files = passedFiles(call);
  const streams = rule.wait ? call.streams : [];
  streams.forEach(requireUsableStream);
  const copiedStreams = streams.filter(mustBeCopied);
  const inputs = copiedStreams.map((stream) => inspectPassed("input", stream));

  admission.countLaunch(rule);
  const target = targets.program(call.subject);
  await admission.confirm(job, [rule]);

  const needsFolder = call.arguments.length + inputs.length > 0;
  const { handed, paths }: Handover = needsFolder
    ? await handOver(job, [...files, ...inputs], target, admission)
    : { paths: [] };
  const filePaths = paths.slice(0, files.length);
  const inputPaths = paths.slice(files.length);

  const args = call.arguments.map(({ isFile, text }) => isFile ? filePaths.shift()! : text);
  using copies = new DisposableStack();
  const [stdin, stdout, stderr] = streams.map((stream) =>
    copiedStreams.includes(stream) ? copies.use(open(inputPaths.shift()!)) : stream
  );

  const invocation = planTarget(target, args, { host, cleanup: job.cleanup, handed });
  const child = streams.length > 0
    ? job.start(invocation, { stdin, stdout, stderr })
    : job.start(invocation);
  // A pipe's reader would wait for the broker's end of it too.
  closeDescriptors(call);

  return async () => {
    if (rule.wait) {
      const status = await relayUntilEnd(child, call);
      return { code: "exited", status, message: "the program has ended" };
    }
    await requireStarted(child, call.subject);
    return STARTED;
  };
}
