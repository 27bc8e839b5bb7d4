// The broker's rules, as `#firedoor` comments and `--allow` spell them. docs/broker.md describes them.

import { nearest } from "../config/nearest.ts";
import { excerpt } from "../../failure.ts";

/** What a sandbox may ask the broker for. */
export interface Rule {
  verb: "launch" | "open" | "url";
  /** One program, or MIME types, or URL schemes. */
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

const SUBJECTS = {
  launch: [/^\w[\w.+@-]*$/, "the name of a program, without a path"],
  open: [/^[\w.+-]+\/(?:[\w.+-]+|\*)$/, "MIME types such as application/pdf or image/*"],
  url: [/^[a-z][a-z\d+.-]*$/i, "schemes such as https"],
} as const;

/** What runs any command that it is given, or is the way to the broker itself. */
const NEVER_LAUNCHED = /^(?:firejail|firedoor-\w+|xdg-open)$/;

/** Parses a rule, without its `#firedoor`. Returns the reason if it is none. */
export function parseRule(text: string): Rule | string {
  const [verb, ...words] = text.trim().split(/\s+/);
  if (!Object.hasOwn(SUBJECTS, verb)) {
    const meant = nearest(verb, Object.keys(SUBJECTS));
    return `a rule starts with launch, open or url, not ${excerpt(verb)}${
      meant ? `; did you mean "${meant}"?` : ""
    }`;
  }
  const rule: Rule = {
    verb: verb as Rule["verb"],
    subjects: [],
    ask: false,
    wait: false,
    options: [],
    schemes: [],
  };
  const [form, wanted] = SUBJECTS[rule.verb];
  const isLaunch = verb === "launch";
  for (const word of words) {
    const isSubject = isLaunch ? rule.subjects.length === 0 : !/^(?:ask$|wait$|\w+=)/.test(word);
    if (isSubject) {
      if (!form.test(word)) return `${verb} takes ${wanted}, not ${excerpt(word)}`;
      rule.subjects.push(isLaunch ? word : word.toLowerCase());
    } else if (word === "ask") rule.ask = true;
    else if (/^rate=[1-9]\d{0,3}$/.test(word)) rule.rate = Number(word.slice(5));
    else if (isLaunch && word === "wait") rule.wait = true;
    else if (isLaunch && /^option=[-+](?!-?$)/.test(word)) rule.options.push(word.slice(7));
    else if (isLaunch && /^scheme=(?!file$)[a-z][a-z\d+.-]*$/.test(word)) {
      rule.schemes.push(word.slice(7));
    } else {return `${verb} takes ${
        isLaunch ? "wait, option=--NAME, scheme=NAME, " : ""
      }ask and rate=N, not ${excerpt(word)}`;}
  }
  if (rule.subjects.length === 0) return `${verb} takes ${wanted}`;
  if (isLaunch && NEVER_LAUNCHED.test(rule.subjects[0])) {
    return `${rule.subjects[0]} cannot be launched; use an open or url rule`;
  }
  if (verb === "url" && rule.subjects.includes("file")) {
    return "file: URLs are files; allow their types with an open rule";
  }
  return rule;
}

/** A rule as it is written. */
export function formatRule({ verb, subjects, ask, wait, options, schemes, rate }: Rule): string {
  const modifiers = [
    wait && "wait",
    ...options.map((option) => `option=${option}`),
    ...schemes.map((scheme) => `scheme=${scheme}`),
    ask && "ask",
    rate && `rate=${rate}`,
  ];
  return [verb, ...subjects, ...modifiers.filter(Boolean)].join(" ");
}
