import { matchesGlob } from "../../shared/profile_reader/glob.ts";

/** More than any real profile has in one folder. The rest would take quadratic time. */
const MAX_GLOBS_IN_FOLDER = 200;

/** Patterns, and the position of the first line that has each. A look-up tries only a few. */
export class PatternIndex {
  #literals = new Map<string, number>();
  #globsByFolder = new Map<string, { pattern: string; at: number }[]>();

  /** Adds a path that matches only itself. */
  addLiteral(at: number, path: string): void {
    if (!this.#literals.has(path)) this.#literals.set(path, at);
  }

  /** `folder` is the part of the pattern before the name with its first wildcard. */
  addGlob(at: number, pattern: string, folder: string): void {
    const globs = this.#globsByFolder.get(folder) ?? [];
    if (globs.length < MAX_GLOBS_IN_FOLDER) globs.push({ pattern, at });
    this.#globsByFolder.set(folder, globs);
  }

  /** The position of the first line that matches `path`. */
  first(path: string): number | undefined {
    let first: number | undefined = this.#literals.get(path);
    let folder: string = path;
    while (folder.includes("/")) {
      folder = folder.slice(0, folder.lastIndexOf("/"));
      const globs = this.#globsByFolder.get(folder);
      const found = globs?.find(({ pattern }) => matchesGlob(pattern, path));
      if (found && (first === undefined || found.at < first)) first = found.at;
    }
    return first;
  }
}
