/** A directive's name and its argument. */
export type Directive = readonly [name: string, value?: string];

/** A directive as an option. */
export function flag([name, value]: Directive): string {
  return value === undefined ? `--${name}` : `--${name}=${value}`;
}

/** The directive `name`, once for each value. */
export function each(name: string, values: readonly string[]): Directive[] {
  return values.map((value) => [name, value]);
}

/** The directives that set these variables for the program, and not for firejail itself. */
export function setVariables(env: Readonly<Record<string, string>>): Directive[] {
  return Object.entries(env).map(([name, value]) => ["env", `${name}=${value}`]);
}
