// Which rule allows a request. Nothing here looks at the machine.

import { excerpt, Failure, quote } from "../failure.ts";
import { encode } from "../linux/bytes.ts";
import { formatRule, parseRule, type Rule } from "../shared/rules/rule.ts";
import { RULE_MARK } from "../shared/profile_reader/lines.ts";
import type { Argument } from "../shared/protocol/messages.ts";

/** A request that the caller may not make. */
export class Refusal extends Failure {
  override name = "Refusal";
}

/** Parses the rules of `--allow`. */
export function requireRules(texts: readonly string[]): Rule[] {
  return texts.map((text) => {
    const rule = parseRule(text.replace(RULE_MARK, ""));
    if (typeof rule === "string") throw new Failure(`cannot use the rule ${quote(text)}: ${rule}`);
    return rule;
  });
}

/** A refusal with the rule that would allow the request, if there can be one. */
function lacking(what: string, wanted: string): Refusal {
  const rule = parseRule(wanted);
  const isSame = typeof rule !== "string" && formatRule(rule).length === wanted.length;
  return new Refusal(
    `no rule allows ${what}${isSame ? `; this would: ${RULE_MARK} ${formatRule(rule)}` : ""}`,
  );
}

function schemeOf(text: string): string | undefined {
  return /^([a-z][a-z\d+.-]*):(?! |$)/i.exec(text)?.[1].toLowerCase();
}

/**
 * Whether a word can name no file. The program starts in an empty folder, so that only a path which leaves that folder
 * could, or what programs expand to one.
 */
function isInert(text: string): boolean {
  return !/\/|^\s*[~@]|^\.\.?$|\$[{A-Z]/.test(text) && !schemeOf(text);
}

/** The modifier that a word needs and the rule lacks, if any. Throws for a word that no rule can allow. */
function lackedBy(rule: Rule, text: string): string | undefined {
  if (text === "-") return rule.wait ? undefined : "wait";
  if (/^[-+]/.test(text)) {
    if (rule.options.includes(text)) return undefined;
    const [, name, value] = /^([^=]*=)(.*)$/s.exec(text) ?? [];
    return name && isInert(value)
      ? rule.options.includes(name) ? undefined : `option=${name}`
      : `option=${text}`;
  }
  const scheme = schemeOf(text);
  if (scheme && scheme !== "file") {
    return rule.schemes.includes(scheme) ? undefined : `scheme=${scheme}`;
  }
  if (!isInert(text)) {
    throw new Refusal(
      `cannot pass ${excerpt(text)}: it may name a file, and is none that the caller can read`,
    );
  }
}

/** The first rule that lets `program` be launched with these arguments. */
export function allowLaunch(
  rules: readonly Rule[],
  program: string,
  args: readonly Argument[],
): Rule {
  const words = args.filter(({ isFile }) => !isFile).map(({ text }) => text);
  const lacks = (rule: Rule) => [...new Set(words.flatMap((word) => lackedBy(rule, word) ?? []))];
  const named = rules.filter(({ verb, subjects }) => verb === "launch" && subjects[0] === program);
  const allowing = named.find((rule) => lacks(rule).length === 0);
  if (allowing) return allowing;
  const base = named[0] ??
    { verb: "launch", subjects: [program], ask: false, wait: false, options: [], schemes: [] };
  const culprit = named[0] && words.find((word) => lackedBy(base, word));
  throw lacking(
    `${excerpt(program)}${culprit ? ` with ${excerpt(culprit)}` : ""}`,
    [formatRule(base), ...lacks(base)].join(" "),
  );
}

/** The first rule that lets a file of that type be opened. */
export function allowOpen(
  rules: readonly Rule[],
  type: string,
  canonical: (type: string) => string,
): Rule {
  const covers = (subject: string) =>
    canonical(subject) === type || subject === type.replace(/\/.*/, "/*");
  const rule = rules.find(({ verb, subjects }) => verb === "open" && subjects.some(covers));
  if (!rule) throw lacking(`files of type ${type}`, `open ${type}`);
  return rule;
}

/** The first rule that lets a URL be opened, and the URL's scheme. */
export function allowUrl(rules: readonly Rule[], url: string): { rule: Rule; scheme: string } {
  const scheme = schemeOf(url);
  if (!scheme || /[\0-\x1f\x7f]/.test(url)) {
    throw new Refusal(`cannot open ${excerpt(url)}: it is no URL`);
  }
  if (scheme === "file") {
    throw new Refusal("cannot open a file: URL by name: the caller must open the file and pass it");
  }
  const rule = rules.find(({ verb, subjects }) => verb === "url" && subjects.includes(scheme));
  if (!rule) throw lacking(`${excerpt(scheme)} links`, `url ${scheme}`);
  return { rule, scheme };
}

/** Refuses a name for a passed file that is more than one entry of a folder. */
export function requireFileName(name: string): void {
  if (/\/|^\.{0,2}$/.test(name) || encode(name).length > 255) {
    throw new Refusal(`${excerpt(name)} is no name for a file`);
  }
}

/** Counts launches against their rules' rates. `now` is in milliseconds. */
export class RateLimiter {
  #recent = new Map<Rule, number[]>();

  constructor(private usual: number) {}

  take(rule: Rule, now: number): void {
    const rate = rule.rate ?? this.usual;
    const recent = (this.#recent.get(rule) ?? []).filter((time) => time > now - 1000);
    if (recent.length >= rate) {
      throw lacking(
        `more than ${rate} launches a second`,
        formatRule({ ...rule, rate: Math.min(4 * rate, 9999) }),
      );
    }
    this.#recent.set(rule, [...recent, now]);
  }
}
