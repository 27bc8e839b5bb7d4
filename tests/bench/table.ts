/** Prints the benchmarks' rows as a Markdown table. */
export function printTable(rows) {
  const figure = (value, unit) => `${Number(value.toPrecision(3))} ${unit}`;
  const cells = [
    ["benchmark", "ours", "baseline", "ratio", "target", "met"],
    ...rows.map(({ name, ours, baseline, unit, atMost, atLeast }) => {
      const ratio = ours / baseline;
      const met = atMost === undefined ? ratio >= atLeast : ratio <= atMost;
      const target = atMost === undefined ? `≥ ${atLeast}` : `≤ ${atMost}`;
      return [
        name,
        figure(ours, unit),
        figure(baseline, unit),
        ratio.toFixed(2),
        target,
        met ? "yes" : "NO",
      ];
    }),
  ];
  const widths = cells[0].map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  cells.splice(1, 0, widths.map((width) => "-".repeat(width)));
  for (const row of cells) {
    console.log(`| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`);
  }
}
