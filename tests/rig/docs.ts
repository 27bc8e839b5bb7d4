/** The paths of the README and the pages of the docs. */
export const PAGES = [
  "README.md",
  ...[...Deno.readDirSync("docs")].map(({ name }) => `docs/${name}`).filter((path) =>
    path.endsWith(".md")
  ).sort(),
];

/** The code blocks of a language, in one page or in all. */
export const examples = (language, page) =>
  (page ? [page] : PAGES).flatMap((path) =>
    Deno.readTextFileSync(path).match(
      new RegExp(`(?<=^\`\`\`${language}\\n)[^]*?(?=\\n\`\`\`)`, "gm"),
    ) ?? []
  );
