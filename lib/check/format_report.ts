import { paint } from "../shared/cli/output.ts";
import { printable } from "../failure.ts";
import type { DriverReport } from "./driver/check_driver.ts";
import type { Report, Verdict } from "./report.ts";

const COLOURS = { held: "green", broken: "red", open: "yellow", untested: "yellow" } as const;
const MOST_DETAILS = 8;
const DETAIL_INDENT = " ".repeat(14);

const BROKEN_NOTE =
  "Look for the cause in the firedoor-*.local files of ~/.config/firejail and /etc/firejail.";
const X11_NOTE = "On X11 a viewer can watch other windows and keys; --x11 xephyr stops that.";
const DRIVER_NOTE = "firedoor-run can do without firejail: try firedoor-check --driver bubblewrap.";
const OPEN_NOTE = "This compositor does not keep that from a sandbox, " +
  "so a viewer may watch or drive other windows.\n" +
  "One that restricts security contexts, such as sway 1.10, stops that.";

/** A line for each detail, with the viewers that it is true of. */
function detailLines(findings: Verdict["findings"]): string[] {
  const byDetail = Map.groupBy(findings, ({ detail }) => detail);
  return [...byDetail].map(([detail, same]) => {
    const viewers = same.map(({ viewer }) => printable(viewer));
    return `${viewers.join(", ")}: ${detail}`;
  });
}

function verdictLines(
  { status, promise }: Pick<Verdict, "status" | "promise">,
  details: readonly string[],
): string[] {
  const shown = details.slice(0, MOST_DETAILS);
  if (details.length > MOST_DETAILS) shown.push(`and ${details.length - MOST_DETAILS} more`);

  return [
    `  ${paint(COLOURS[status], status.padEnd(8))}  ${promise}`,
    ...shown.map((line) => DETAIL_INDENT + line),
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
  table.push(
    ...promises.flatMap((verdict) => verdictLines(verdict, detailLines(verdict.findings))),
  );

  const paragraphs = [table.join("\n")];
  if (promises.some(isHole)) paragraphs.push(BROKEN_NOTE);
  if (display === "x11") paragraphs.push(X11_NOTE);
  if (promises.some(({ status }) => status === "open")) paragraphs.push(OPEN_NOTE);
  for (const { problem, fix } of obstacles) {
    paragraphs.push(`${paint("red", "In the way:")} ${problem}\nFix: ${fix}`);
  }
  if (!firejail) paragraphs.push(DRIVER_NOTE);
  return paragraphs.join("\n\n");
}

/** The table that `firedoor-check --driver` prints. */
export function formatDriverReport({ driver, image, problem, promises }: DriverReport): string {
  const table = [
    `A command under ${driver}${image === null ? "" : ` (${printable(image)})`}`,
    ...promises.flatMap((verdict) =>
      verdictLines(verdict, verdict.findings.map(({ detail }) => detail))
    ),
  ];
  if (problem !== null) table.push("", `${paint("red", "In the way:")} ${problem}`);
  return table.join("\n");
}
