import fc from "fast-check";

export { fc };

/** Checks a property on the same generated values at each run. The last argument is the check. */
export const holds = (numRuns, ...args) => fc.assert(fc.property(...args), { seed: 1, numRuns });

/** Strings of the given pieces. */
export const textOf = (pieces, maxLength = 12) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((parts) => parts.join(""));

/** Words full of what shells, profiles and config files give a meaning to. "\udcff" stands for a byte that is no UTF-8. */
export const awkwardWord = textOf([
  ..."ab1 \t\n\r\\'\"`$&;|<>(){}[]*?!#%=,.~-_é🙂",
  "${HOME}",
  "..",
  "\udcff",
  "\x1b",
]);
