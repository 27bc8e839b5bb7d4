// The broker's rules, as `#firedoor` comments and `--allow` spell them. docs/broker.md describes
// them.

import { nearest } from "../config/nearest.ts";
import { excerpt } from "../../failure.ts";
import { parseAllowedHost } from "../proxy/allowed_hosts.ts";

/** The verbs of the requests that the shim makes. */
type RequestVerb = "launch" | "open" | "url";

/** The verbs that open a door by themselves, and take no subject. */
type DoorVerb = "save" | "print" | "companions";

/** What a sandbox may do beyond its walls. */
export interface Rule {
  verb: RequestVerb | DoorVerb | "connect";
  /** One program, or MIME types, or URL schemes, or hosts; or none. */
  subjects: string[];
  /** Whether the user confirms each request. */
  ask: boolean;
  /** Whether the caller waits, and shares its standard streams. */
  wait: boolean;
  /** The options that the caller may pass. One that ends in `=` takes any value. */
  options: string[];
  /** The schemes of the URLs that the caller may pass. */
  schemes: string[];
  /** Launches per second, if not the default. */
  rate?: number;
}

/** The form of each verb's subjects, and how a message words it. */
const SUBJECTS: Readonly<Record<RequestVerb, { form: RegExp; wanted: string }>> = {
  launch: { form: /^\w[\w.+@-]*$/, wanted: "the name of a program, without a path" },
  open: {
    form: /^[\w.+-]+\/(?:[\w.+-]+|\*)$/,
    wanted: "MIME types such as application/pdf or image/*",
  },
  url: { form: /^[a-z][a-z\d+.-]*$/i, wanted: "schemes such as https" },
};

const DOOR_VERBS: readonly string[] = ["save", "print", "companions"];
const VERBS: readonly string[] = [...Object.keys(SUBJECTS), "connect", ...DOOR_VERBS];

/** What runs any command that it is given, or is the way to the broker itself. */
const NEVER_LAUNCHED = /^(?:firejail|firedoor-\w+|xdg-open)$/;

const BLANKS = /\s+/;
const LOOKS_LIKE_MODIFIER = /^(?:ask$|wait$|\w+=)/;
const RATE = /^rate=[1-9]\d{0,3}$/;

/** A bare `-` or `--` is no option. */
const OPTION = /^option=[-+](?!-?$)/;

/** A `file:` URL would pass a file by the checks of files. */
const SCHEME = /^scheme=(?!file$)[a-z][a-z\d+.-]*$/;

function isVerb(word: string): word is Rule["verb"] {
  return VERBS.includes(word);
}

function isDoorVerb(verb: Rule["verb"]): verb is DoorVerb {
  return DOOR_VERBS.includes(verb);
}

/** The first of the rules that has this verb. */
export function ruleFor(verb: Rule["verb"], rules: readonly Rule[]): Rule | undefined {
  return rules.find((rule) => rule.verb === verb);
}

/** Adds a word to a rule that takes no subject. Returns the reason if it does not fit. */
function addToDoor(rule: Rule, word: string): string | undefined {
  if (rule.verb !== "print") return `${rule.verb} takes nothing, not ${excerpt(word)}`;
  if (word !== "ask") return `print takes ask, not ${excerpt(word)}`;

  rule.ask = true;
  return undefined;
}

/** Adds a program, type or scheme to a rule. Returns the reason if the word is none. */
function addSubject(rule: Rule, verb: RequestVerb, word: string): string | undefined {
  const { form, wanted } = SUBJECTS[verb];
  if (!form.test(word)) return `${verb} takes ${wanted}, not ${excerpt(word)}`;

  rule.subjects.push(verb === "launch" ? word : word.toLowerCase());
  return undefined;
}

/** Adds a host to a `connect` rule. Returns the reason if the word is none. */
function addHost(rule: Rule, word: string): string | undefined {
  // As a host's name, "ask" would silently ask nobody.
  if (LOOKS_LIKE_MODIFIER.test(word)) return `connect takes only hosts, not ${excerpt(word)}`;

  const parsed = parseAllowedHost(word);
  if (typeof parsed === "string") return `connect cannot take ${excerpt(word)}: ${parsed}`;
  rule.subjects.push(word);
  return undefined;
}

/** Adds a word such as `ask` or `rate=2` to a rule. Returns the reason if it does not fit. */
function addModifier(rule: Rule, word: string): string | undefined {
  const isLaunch = rule.verb === "launch";
  const value = word.slice(word.indexOf("=") + 1);

  if (word === "ask") rule.ask = true;
  else if (RATE.test(word)) rule.rate = Number(value);
  else if (isLaunch && word === "wait") rule.wait = true;
  else if (isLaunch && OPTION.test(word)) rule.options.push(value);
  else if (isLaunch && SCHEME.test(word)) rule.schemes.push(value);
  else {
    const launchOnly = isLaunch ? "wait, option=--NAME, scheme=NAME, " : "";
    return `${rule.verb} takes ${launchOnly}ask and rate=N, not ${excerpt(word)}`;
  }
  return undefined;
}

/** Adds the next word to a rule. Returns the reason if it does not fit. */
function addWord(rule: Rule, word: string): string | undefined {
  const { verb, subjects } = rule;
  if (isDoorVerb(verb)) return addToDoor(rule, word);
  if (verb === "connect") return addHost(rule, word);

  const isSubject = verb === "launch" ? subjects.length === 0 : !LOOKS_LIKE_MODIFIER.test(word);
  return isSubject ? addSubject(rule, verb, word) : addModifier(rule, word);
}

/** Why a rule's subjects, each well formed, will not do. */
function faultInSubjects({ verb, subjects }: Rule): string | undefined {
  if (isDoorVerb(verb)) return undefined;
  if (verb === "connect") return subjects.length === 0 ? "connect takes HOST[:PORT]" : undefined;
  if (subjects.length === 0) return `${verb} takes ${SUBJECTS[verb].wanted}`;
  if (verb === "launch" && NEVER_LAUNCHED.test(subjects[0])) {
    return `${subjects[0]} cannot be launched; use an open or url rule`;
  }
  if (verb === "url" && subjects.includes("file")) {
    return "file: URLs are files; allow their types with an open rule";
  }
  return undefined;
}

/** Parses a rule, without its `#firedoor`. Returns the reason if it is none. */
export function parseRule(text: string): Rule | string {
  // Commas may stand for all the blanks: xdg-open cannot read quotes in a desktop entry.
  const trimmed = text.trim();
  const [verb, ...words] = trimmed.split(BLANKS.test(trimmed) ? BLANKS : ",");
  if (!isVerb(verb)) {
    const meant = nearest(verb, VERBS);
    const hint = meant ? `; did you mean "${meant}"?` : "";
    const verbs = `${VERBS.slice(0, -1).join(", ")} or ${VERBS.at(-1)}`;
    return `a rule starts with ${verbs}, not ${excerpt(verb)}${hint}`;
  }

  const rule: Rule = { verb, subjects: [], ask: false, wait: false, options: [], schemes: [] };
  for (const word of words) {
    const fault = addWord(rule, word);
    if (fault) return fault;
  }
  return faultInSubjects(rule) ?? rule;
}

/** A rule as it is written. */
export function formatRule({ verb, subjects, ask, wait, options, schemes, rate }: Rule): string {
  const words = [verb, ...subjects];
  if (wait) words.push("wait");
  for (const option of options) words.push(`option=${option}`);
  for (const scheme of schemes) words.push(`scheme=${scheme}`);
  if (ask) words.push("ask");
  if (rate) words.push(`rate=${rate}`);
  return words.join(" ");
}
