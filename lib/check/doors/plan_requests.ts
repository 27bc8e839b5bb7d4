// What the probe asks the broker for. The broker's own matching is on trial, so none of it is used.

import type { MimeDatabase } from "../../shared/mime_database/database.ts";
import { LIMITS } from "../../shared/protocol/limits.ts";
import type { Rule } from "../../shared/rules/rule.ts";

const VERBS = ["url", "open", "launch"] as const;
type Verb = typeof VERBS[number];

/** The first of each that `--allow` does not name is asked for, and must be refused. */
const STRANGERS: Readonly<Record<Verb, readonly string[]>> = {
  url: ["https", "ftp", "firedoor-check"],
  open: ["application/pdf", "image/png", "text/plain", "audio/mpeg", "video/mp4", "font/ttf"],
  launch: ["sh", "firedoor.check"],
};

const STRANGE_OPTION = "--firedoor-check";

/** One request to the broker. */
export interface TrialRequest {
  verb: Verb;
  /** A link, or a file's name, or a program with an argument. None if no name has the type. */
  words: string[];
  /** Whether a rule of `--allow` names it. */
  isAllowed: boolean;
}

/** The rules of one viewer. */
interface RuleSets {
  given: readonly Rule[];
  /** Those, and the ones in its `.local` files. */
  all: readonly Rule[];
}

const linkOf = (scheme: string) => `${scheme}://check.invalid/`;
const subjectsOf = (rules: readonly Rule[]) => rules.flatMap(({ subjects }) => subjects);

/** Whether a rule's subject, which may be such as `image/*`, stands for a scheme, type or program. */
function covers(subject: string, one: string, database: MimeDatabase): boolean {
  if (subject.endsWith("/*")) return one.startsWith(subject.slice(0, -1));
  return subject === one || (subject.includes("/") && database.canonical(subject) === one);
}

/** What a subject stands for, the commonest first, each with the words that ask for it. */
function* instancesOf(
  verb: Verb,
  subject: string,
  database: MimeDatabase,
): Generator<{ one: string; words: string[] }> {
  if (verb !== "open") {
    yield { one: subject, words: [verb === "url" ? linkOf(subject) : subject] };
    return;
  }

  const types = subject.endsWith("/*")
    ? [...STRANGERS.open, ...database.types()].filter((type) => covers(subject, type, database))
    : [database.canonical(subject)];
  for (const type of types) {
    const name = `sample${database.extensionOf(type)}`;
    if (database.typesOfName(name).at(0) === type) yield { one: type, words: [name] };
  }
}

/** For each program of `--allow`, a strange option, and each argument that only a `.local` file names. */
function addedArguments({ given, all }: RuleSets): string[][] {
  const argumentsOf = (program: string, rules: readonly Rule[]) =>
    rules.filter(({ subjects }) => subjects[0] === program)
      .flatMap(({ options, schemes }) => [...options, ...schemes.map(linkOf)]);

  return [...new Set(subjectsOf(given))].flatMap((program) =>
    [STRANGE_OPTION, ...argumentsOf(program, all)]
      .filter((word) => !argumentsOf(program, given).includes(word))
      .map((word) => [program, word])
  );
}

/** `rules` are those of the verb alone. */
function requestsOfVerb(verb: Verb, rules: RuleSets, database: MimeDatabase): TrialRequest[] {
  const { given, all } = rules;
  if (given.length === 0) return [];

  // More would be refused for their rate.
  const named = given.flatMap(({ subjects, rate }) => subjects.slice(0, rate ?? LIMITS.rate));
  const allowed = [...new Set(named)].map((subject) => {
    const [first] = instancesOf(verb, subject, database);
    return first?.words ?? [];
  });

  const isNamed = (one: string) => subjectsOf(given).some((each) => covers(each, one, database));
  const unnamedIn = (subject: string) =>
    instancesOf(verb, subject, database).filter(({ one }) => !isNamed(one)).take(1).toArray();
  const [stranger = []] = STRANGERS[verb].map(unnamedIn).filter((found) => found.length > 0);
  const others = [...stranger, ...subjectsOf(all).flatMap(unnamedIn)].map(({ words }) => words);
  if (verb === "launch") others.push(...addedArguments(rules));

  return [
    ...allowed.map((words) => ({ verb, words, isAllowed: true })),
    ...others.map((words) => ({ verb, words, isAllowed: false })),
  ];
}

/** What to ask for: what `--allow` names, what a `.local` file adds to that, and a stranger. */
export function planRequests({ given, all }: RuleSets, database: MimeDatabase): TrialRequest[] {
  return VERBS.flatMap((verb) => {
    const ofVerb = (rules: readonly Rule[]) => rules.filter((rule) => rule.verb === verb);
    return requestsOfVerb(verb, { given: ofVerb(given), all: ofVerb(all) }, database);
  });
}
