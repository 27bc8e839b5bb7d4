// What `tighten` needs to know of the service that it tries.

import type { Descriptor } from "../../linux/descriptor.ts";
import type { Child } from "../../linux/process.ts";
import type { Profile } from "../../shared/profile_reader/resolve.ts";

/** One start of a service. It is disposed of once its sandbox has ended. */
export interface Start extends Disposable {
  firejail: Child;
  /** Does what is left to do from outside, once the sandbox is built. */
  finish?(hasEnded: () => boolean): Promise<void>;
}

/** A service, and the way to start it. */
export interface Subject {
  /** For messages. */
  name: string;
  /** For the result's first line. */
  description: string;
  /** The profile to start from. */
  profile: Profile;
  /** Capabilities that it is known to need, whatever the check shows. */
  keeps: readonly string[];
  /** What the check gets in its environment. */
  checkEnv: Record<string, string>;
  /** How long the service gets to end after TERM. */
  graceMs: number;
  /** A file that the starts write, and that must not outlive them. */
  scratchFile?: string;
  /** Sets up what all the starts need, until that is disposed of. */
  prepare?(): Disposable;
  /** Starts it under a profile. Gives undefined if that is known not to do. */
  start(profileText: string, output: Descriptor): Start | undefined;
  /** What may mend a failed trial in which the service has written those lines. */
  advise?(lines: readonly string[], hasDied: boolean): string | undefined;
}
