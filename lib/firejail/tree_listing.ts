// The output of `firejail --tree`: a line for each process of each sandbox, indented by two spaces
// a generation.
//
// Firejail 0.9.72 prints command lines as they are, so a process can forge lines with a newline in
// its own. It cannot remove a real line, and what it adds stays between its own line and the next
// real one. So the lines below a process that is listed once come from its own descendants, and a
// process that is listed twice counts as not listed.

/** A process in the listing. */
export interface ListedProcess {
  /** Its command line up to the first newline, split at spaces. */
  words: string[];
  children: number[];
}

/** `PID:USER:SANDBOX:COMMAND`, or less for a process without a command line. */
const PROCESS_LINE = /^(?<indent> *)(?<pid>\d+):(?:[^:]*:[^:]*:(?<command>.*)| \(zombie\)|)$/s;

/** The listed processes by their ids. */
export function parseTreeListing(text: string): Map<number, ListedProcess> {
  const listed = new Map<number, ListedProcess>();
  const repeated = new Set<number>();
  const ancestors: { indent: number; process: ListedProcess }[] = [];

  for (const line of text.split("\n")) {
    const fields = PROCESS_LINE.exec(line)?.groups;
    if (!fields) continue;
    const pid = Number(fields.pid);
    const indent = fields.indent.length;
    const process: ListedProcess = {
      words: fields.command?.trimEnd().split(" ") ?? [],
      children: [],
    };

    while (ancestors.length > 0 && ancestors.at(-1)!.indent >= indent) ancestors.pop();
    ancestors.at(-1)?.process.children.push(pid);
    ancestors.push({ indent, process });

    if (listed.has(pid)) repeated.add(pid);
    listed.set(pid, process);
  }

  for (const pid of repeated) listed.delete(pid);
  for (const process of listed.values()) {
    process.children = process.children.filter((pid) => listed.has(pid));
  }
  return listed;
}
