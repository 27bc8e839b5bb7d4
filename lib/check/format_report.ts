import { paint } from "../shared/cli/output.ts";
import { printable } from "../failure.ts";
import type { Report, Verdict } from "./report.ts";

const COLOURS = { held: "green", broken: "red", open: "yellow", untested: "yellow" } as const;
const MOST_DETAILS = 8;
const DETAIL_INDENT = " ".repeat(14);

const BROKEN_NOTE =
  "Look for the cause in the firedoor-*.local files of ~/.config/firejail and /etc/firejail.";
const X11_NOTE = "On X11 a viewer can watch other windows and keys; --x11 xephyr stops that.";
const OPEN_NOTE = "This compositor does not keep that from a sandbox, " +
  "so a viewer may watch or drive other windows.\n" +
  "One that restricts security contexts, such as sway 1.10, stops that.";

/** A line for each detail, with the viewers that it is true of. */
function detailLines(findings: Verdict["findings"]): string[] {
  const byDetail = Map.groupBy(findings, ({ detail }) => detail);
  const lines = [...byDetail].map(([detail, same]) => {
    const viewers = same.map(({ viewer }) => printable(viewer));
    return `${viewers.join(", ")}: ${detail}`;
  });

  if (lines.length <= MOST_DETAILS) return lines;
  return [...lines.slice(0, MOST_DETAILS), `and ${lines.length - MOST_DETAILS} more`];
}

function verdictLines({ status, promise, findings }: Verdict): string[] {
  return [
    `  ${paint(COLOURS[status], status.padEnd(8))}  ${promise}`,
    ...detailLines(findings).map((line) => DETAIL_INDENT + line),
  ];
}

/** A door that does not open is none, and its line tells the cause. */
function isHole({ id, status }: Verdict): boolean {
  return status === "broken" && !id.endsWith("-opens");
}

/** The table that `firedoor-check` prints. */
export function formatReport({ firejail, viewers, display, obstacles, promises }: Report): string {
  const table: string[] = [];
  if (firejail?.version) table.push(`firejail ${firejail.version}`);
  table.push(viewers.length > 0 ? `The viewer (${printable(viewers.join(", "))})` : "The viewer");
  table.push(...promises.flatMap(verdictLines));

  const paragraphs = [table.join("\n")];
  if (promises.some(isHole)) paragraphs.push(BROKEN_NOTE);
  if (display === "x11") paragraphs.push(X11_NOTE);
  if (promises.some(({ status }) => status === "open")) paragraphs.push(OPEN_NOTE);
  for (const { problem, fix } of obstacles) {
    paragraphs.push(`${paint("red", "In the way:")} ${problem}\nFix: ${fix}`);
  }
  return paragraphs.join("\n\n");
}
