import { paint } from "../shared/cli/output.ts";
import { printable } from "../failure.ts";
import type { Report, Verdict } from "./check.ts";

const COLOURS = { held: "green", broken: "red", open: "yellow", untested: "yellow" } as const;
const MOST_DETAILS = 8;

function row({ status, promise, findings }: Verdict): string[] {
  const details = Array.from(
    Map.groupBy(findings, ({ detail }) => detail),
    ([detail, same]) => `${same.map(({ viewer }) => printable(viewer)).join(", ")}: ${detail}`,
  );
  if (details.length > MOST_DETAILS) {
    details.splice(MOST_DETAILS, Infinity, `and ${details.length - MOST_DETAILS} more`);
  }
  return [
    `  ${paint(COLOURS[status], status.padEnd(8))}  ${promise}`,
    ...details.map((line) => " ".repeat(14) + line),
  ];
}

/** The table that `firedoor-check` prints. */
export function formatReport({ firejail, viewers, display, obstacles, promises }: Report): string {
  const lines = [
    ...firejail?.version ? [`firejail ${firejail.version}`] : [],
    viewers.length > 0 ? `The viewer (${printable(viewers.join(", "))})` : "The viewer",
    ...promises.flatMap(row),
  ];
  if (promises.some(({ status }) => status === "broken")) {
    lines.push(
      "",
      "Look for the cause in the firedoor-*.local files of ~/.config/firejail and /etc/firejail.",
    );
  }
  if (display === "x11") {
    lines.push("", "On X11 a viewer can watch other windows and keys; --x11 xephyr stops that.");
  }
  if (promises.some(({ status }) => status === "open")) {
    lines.push(
      "",
      "This compositor does not keep that from a sandbox, so a viewer may watch or drive other windows.",
      "One that restricts security contexts, such as sway 1.10, stops that.",
    );
  }
  for (const { problem, fix } of obstacles) {
    lines.push("", `${paint("red", "In the way:")} ${problem}`, `Fix: ${fix}`);
  }
  return lines.join("\n");
}
