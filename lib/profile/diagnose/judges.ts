// The three meanings of "it works".

import { Failure } from "../../failure.ts";
import { waitUntil } from "../../linux/wait.ts";
import {
  type Checking,
  checkInTime,
  MUST_SURVIVE_MS,
  runCheck,
  type Verdict,
} from "../trials/trial.ts";
import { askYesOrNo } from "./questions.ts";

/** A program that has been started. */
export interface Running {
  /** The start's number, and what it tries. */
  title: string;
  /** Undefined until its sandbox has ended. */
  status: number | undefined;
}

/** Whether a start has worked. */
export interface Judgement {
  works: boolean;
  /** What happened, as a clause. */
  how: string;
  /** Why a failure may be the judge's and not the program's, as a sentence. */
  doubt?: string;
  /** The last lines of a check that has failed. */
  checkSaid?: string[];
}

/** A way to tell whether the program works. */
export interface Judge {
  /** Whether the sandbox ends with the program's first process, whatever that leaves behind. */
  endsWithProgram: boolean;
  beforeStart?(): Promise<void>;
  decide(running: Running): Promise<Judgement>;
}

function byStatus(status: number): Judgement {
  return { works: status === 0, how: `it exits with status ${status}` };
}

/** The program works if it exits with status 0 in time. */
export function judgeByExit(deadlineMs: number, signal: AbortSignal): Judge {
  return {
    endsWithProgram: true,
    async decide(running) {
      await waitUntil(() => running.status !== undefined || signal.aborted, deadlineMs);
      if (running.status !== undefined) return byStatus(running.status);

      return {
        works: false,
        how: `it does not end within ${deadlineMs / 1000} s`,
        doubt: "If it is meant to stay, use --ask or --check. If it is slow, raise --deadline.",
      };
    },
  };
}

/** The program works if a shell command passes, while it runs or once it has ended well. */
export function judgeByCheck(check: string, deadlineMs: number, signal: AbortSignal): Judge {
  const checking: Checking = { subject: { checkEnv: {} }, check, deadlineMs, signal };
  let mayPassAlone: boolean = true;

  return {
    endsWithProgram: false,

    async beforeStart() {
      if (!mayPassAlone || !(await runCheck(checking)).hasPassed) return;
      throw new Failure(
        "cannot trust the check: it passes while the program is stopped; " +
          "stop any other instance, or have the check remove what it has found",
      );
    },

    async decide(running) {
      const hasEnded = () => running.status !== undefined;
      let verdict: Verdict = await checkInTime(hasEnded, checking);
      if (verdict.hasPassed) await waitUntil(hasEnded, MUST_SURVIVE_MS);
      else if (running.status === 0) verdict = await runCheck(checking);

      // A program that dies may have left what the check looks for, too.
      mayPassAlone = verdict.hasPassed || hasEnded();
      if (running.status) return byStatus(running.status);
      if (verdict.hasPassed) return { works: true, how: "the check passes" };
      return {
        works: false,
        how: "the check fails",
        doubt: "Try both without firejail. If the program is slow to start, raise --deadline.",
        checkSaid: verdict.said,
      };
    },
  };
}

/** The program works if the user says so. It runs until then. */
export function judgeByAsking(signal: AbortSignal): Judge {
  return {
    endsWithProgram: false,
    async decide({ title }) {
      const works = await askYesOrNo(`${title}. Does it work?`, signal);
      if (works === undefined) throw new Failure("cannot go on: --ask has got no answer");
      return { works, how: works ? "it works, as you say" : "it does not work, as you say" };
    },
  };
}
