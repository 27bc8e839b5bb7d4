// Acts on many jails at once, each as soon as those that it waits for are done.

/** What is to be done to one jail. */
export interface Task {
  name: string;
  /** A name that no task has is passed over. */
  waitsFor: readonly string[];
  act(): Promise<void>;
}

/**
 * Carries the tasks out, and gives their errors once all have ended. One that waits for a failed
 * task is left out.
 */
export async function inOrder(tasks: readonly Task[]): Promise<unknown[]> {
  const outcomes = new Map<string, Promise<void>>();

  function begin(name: string): Promise<void> | undefined {
    const task = tasks.find((each) => each.name === name);
    if (!task || outcomes.has(name)) return outcomes.get(name);

    // Jails that were started from two versions of a config may wait for each other.
    outcomes.set(name, Promise.resolve());
    outcomes.set(name, Promise.all(task.waitsFor.map(begin)).then(task.act));
    return outcomes.get(name);
  }

  const results = await Promise.allSettled(tasks.map(({ name }) => begin(name)));
  const errors = results.flatMap((result) => result.status === "rejected" ? [result.reason] : []);
  return [...new Set(errors)];
}
