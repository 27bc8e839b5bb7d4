// Which rule allows a request. Nothing here looks at the machine.

import { excerpt } from "../failure.ts";
import { requireRule } from "../shared/profile_reader/given_rule.ts";
import type { Argument } from "../shared/protocol/messages.ts";
import { formatRule, type Rule } from "../shared/rules/rule.ts";
import { Refusal, refusalWithHint } from "./refusal.ts";

/** A colon before a space, or at the end, is prose. */
const URL_SCHEME = /^([a-z][a-z\d+.-]*):(?! |$)/i;
/** A slash, `~` or `@` at the start, `.` or `..`, or a variable. */
const MAY_LEAD_TO_FILE = /\/|^\s*[~@]|^\.\.?$|\$[{A-Z]/;
const OPTION = /^[-+]/;
const OPTION_WITH_VALUE = /^([^=]*=)(.*)$/s;
const SUBTYPE = /\/.*/;
const CONTROL_CHARACTER = /[\0-\x1f\x7f]/;

/** Parses the rules of `--allow`. */
export function requireRules(texts: readonly string[]): Rule[] {
  return texts.map(requireRule);
}

function schemeOf(text: string): string | undefined {
  return URL_SCHEME.exec(text)?.[1].toLowerCase();
}

/**
 * Whether a word can name no file. The program starts in an empty folder, so that only a path which
 * leaves that folder could, or what programs expand to one.
 */
function isInert(word: string): boolean {
  return !MAY_LEAD_TO_FILE.test(word) && !schemeOf(word);
}

/** `option=--name=` allows any inert value. Another value has to be in the rule as it is. */
function missingForOption(rule: Rule, word: string): string | undefined {
  if (rule.options.includes(word)) return undefined;

  const [, name, value] = OPTION_WITH_VALUE.exec(word) ?? [];
  if (!name || !isInert(value)) return `option=${word}`;
  return rule.options.includes(name) ? undefined : `option=${name}`;
}

/** The modifier that a word needs and the rule lacks, if any. Throws if no rule can allow it. */
function missingModifier(rule: Rule, word: string): string | undefined {
  if (word === "-") return rule.wait ? undefined : "wait";
  if (OPTION.test(word)) return missingForOption(rule, word);

  const scheme = schemeOf(word);
  if (scheme && scheme !== "file") {
    return rule.schemes.includes(scheme) ? undefined : `scheme=${scheme}`;
  }

  if (isInert(word)) return undefined;
  throw new Refusal(
    `cannot pass ${excerpt(word)}: it may name a file, and is none that the caller can read`,
  );
}

function missingModifiers(rule: Rule, words: readonly string[]): string[] {
  return [...new Set(words.flatMap((word) => missingModifier(rule, word) ?? []))];
}

/** `nearest` is the first rule for the program, if it has one. */
function launchRefusal(program: string, words: readonly string[], nearest?: Rule): Refusal {
  const culprit = nearest && words.find((word) => missingModifier(nearest, word));
  const what = culprit ? `${excerpt(program)} with ${excerpt(culprit)}` : excerpt(program);

  const base: Rule = nearest ??
    { verb: "launch", subjects: [program], ask: false, wait: false, options: [], schemes: [] };
  return refusalWithHint(what, [formatRule(base), ...missingModifiers(base, words)].join(" "));
}

/** The first rule that lets `program` be launched with these arguments. */
export function allowLaunch(
  rules: readonly Rule[],
  program: string,
  args: readonly Argument[],
): Rule {
  const words = args.filter(({ isFile }) => !isFile).map(({ text }) => text);
  const named = rules.filter(({ verb, subjects }) => verb === "launch" && subjects[0] === program);

  const rule = named.find((each) => missingModifiers(each, words).length === 0);
  if (!rule) throw launchRefusal(program, words, named.at(0));
  return rule;
}

/** The first rule that lets a file of that type be opened. */
export function allowOpen(
  rules: readonly Rule[],
  type: string,
  canonical: (type: string) => string,
): Rule {
  const family = type.replace(SUBTYPE, "/*");
  const covers = (subject: string) => canonical(subject) === type || subject === family;

  const rule = rules.find(({ verb, subjects }) => verb === "open" && subjects.some(covers));
  if (!rule) throw refusalWithHint(`files of type ${type}`, `open ${type}`);
  return rule;
}

/** The first rule that lets a URL be opened, and the URL's scheme. */
export function allowUrl(rules: readonly Rule[], url: string): { rule: Rule; scheme: string } {
  const scheme = schemeOf(url);
  if (!scheme || CONTROL_CHARACTER.test(url)) {
    throw new Refusal(`cannot open ${excerpt(url)}: it is no URL`);
  }
  if (scheme === "file") {
    throw new Refusal("cannot open a file: URL by name: the caller must open the file and pass it");
  }

  const rule = rules.find(({ verb, subjects }) => verb === "url" && subjects.includes(scheme));
  if (!rule) throw refusalWithHint(`${excerpt(scheme)} links`, `url ${scheme}`);
  return { rule, scheme };
}
