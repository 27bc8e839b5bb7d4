// The Podman and Docker drivers. A container's system is its image, and not the host's.

import { Failure, quote } from "../../../failure.ts";
import { VIRTUAL_FOLDERS } from "../../../firejail/grants.ts";
import { inspectHostWithoutFirejail } from "../../../firejail/host.ts";
import type { Sandbox } from "../../../firejail/sandbox.ts";
import { changeOwner, isWithinAny, uniqueName } from "../../../linux/files.ts";
import { shellQuote } from "../../../shared/cli/shell_quote.ts";
import type { OtherUser } from "../../jobs/other_user.ts";
import type { Policy } from "../../policy.ts";
import type { Driver, Preparation } from "../driver.ts";
import { ContainerLimit, requireController } from "./cgroup.ts";
import { firstProcessOf, startContainer } from "./enclosure.ts";
import { complaintOf, type Engine, requireEngine } from "./engine.ts";
import { seccompProfile } from "./filter.ts";
import { refusalIn } from "./first_process.ts";
import { ask, type Client, fetchImage, requireWorking } from "./image.ts";
import { requireSpellableGrant, whyUnspellable } from "./mounts.ts";
import { type ContainerLaunch, planContainer } from "./plan.ts";
import { planImageProgram } from "./program.ts";

/** What an engine would read as an option, or could not be told. */
const NO_IMAGE_NAME = /^(?:-|$)|[^!-~]/;

/** Refuses a policy that the engine cannot honour. */
function requireHonoured(engine: Engine, policy: Policy): void {
  const { image, explain, allowHosts, totalMemory, processes } = policy;
  if (image === undefined) {
    throw new Failure(`cannot use ${engine.name} without an image: name one`);
  }
  if (typeof image !== "string" || NO_IMAGE_NAME.test(image)) {
    throw new Failure(`cannot use the image ${quote(String(image))}: that is no name`);
  }

  if (explain) {
    throw new Failure("cannot explain a run in a container: the advice goes by the host's files");
  }
  if (allowHosts !== undefined && !engine.passesSockets) {
    throw new Failure(`cannot allow single hosts: ${engine.name} hands no socket into a container`);
  }

  if (totalMemory !== undefined) requireController("memory");
  if (processes !== undefined && engine.countsProcessesByGroup) requireController("pids");
}

/** As a shell command, with the filter as a here-document. */
function describe({ lines, carried, cwd }: ContainerLaunch): string {
  const command = [
    `env -C ${shellQuote(cwd)}`,
    ...Object.entries(carried).map((variable) => shellQuote(variable.join("="))),
    ...lines.map((words) => words.map(shellQuote).join(" ")),
  ];
  return `${command.join(" \\\n  ")} <<'FILTER'\n${seccompProfile()}\nFILTER`;
}

/** An engine on this host, for one run under that policy. */
export function containerDriver(engine: Engine, policy: Policy): Driver {
  const host = inspectHostWithoutFirejail();
  const name = `firedoor-run-${Deno.pid}-${uniqueName()}`;
  const client = (): Client => ({ engine, program: requireEngine(engine) });

  // The steps of a run fill these in. A dry run asks the engine nothing, and goes by the defaults.
  let image = { id: policy.image ?? "", volumes: [] as string[] };
  let isRootless: boolean = engine.name === "podman" && host.user.uid !== 0;
  let called: string = "";
  let user: OtherUser | undefined;

  async function prepare(preparation: Preparation): Promise<void> {
    engine.requirePlainSettings?.(client().program, host.user);
    image = await fetchImage(client(), policy.image!, preparation);
    isRootless = await engine.isRootless((...words) =>
      ask(client(), words, { ...preparation, showsProgress: false })
    );
  }

  function plan(sandbox: Sandbox): ContainerLaunch {
    const { id, volumes } = image;
    const facts = { name, isRootless, called, user, image: id, volumes };
    return planContainer(sandbox, { ...client(), policy, host, ...facts });
  }

  return {
    name: engine.name,
    host,
    findObstacle() {
      try {
        engine.requirePlainSettings?.(client().program, host.user);
        requireWorking(client());
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        return error.message;
      }
    },
    requireGrantable: requireSpellableGrant,
    showableLinks: (links) =>
      links.filter((link) => !isWithinAny(link, VIRTUAL_FOLDERS) && !whyUnspellable(link)),
    plan,
    describe,
    start: (launch: ContainerLaunch, wiring) => startContainer(launch, wiring, engine),
    container: {
      requireHonoured: () => requireHonoured(engine, policy),
      prepare,
      limitMemory: (bytes) =>
        new ContainerLimit(bytes, () => firstProcessOf({ name, uid: (user ?? host.user).uid })),
      planProgram(wanted, granted) {
        const program = planImageProgram(wanted, granted);
        called = program.path;
        return program;
      },
      handOver(sandbox, other, workDir) {
        user = other;
        if (workDir) changeOwner(workDir, other.uid, other.gid);
        return { ...sandbox, becomesUser: { home: other.home } };
      },
      failureOf: (status, messages) =>
        refusalIn(messages, called) ??
          new Failure(`cannot build the sandbox: ${complaintOf(engine, status, messages)}`),
    },
  };
}
