// What a sandbox is shown of the print server's answers.

import { decode } from "../../linux/bytes.ts";
import {
  type Attribute,
  find,
  GROUP,
  type Group,
  type Message,
  numberOf,
  operationGroup,
  strings,
  TAG,
} from "./ipp.ts";
import { ORIGIN, pathOf } from "./request.ts";

/** An answer, less what it repeats of its request. */
export type Answer = Pick<Message, "code" | "groups">;

/** The statuses that we give ourselves. */
export const STATUS = { ok: 0, forbidden: 0x401, unavailable: 0x502 } as const;

const FIRST_ERROR = 0x100;
const MAX_STATUS_LENGTH = 255;

/** The addresses that a dialog needs. They must lead back to the door. */
const OWN_ADDRESSES = ["printer-uri-supported", "member-uris", "job-uri", "job-printer-uri"];

const HIDDEN = [
  "requesting-user-name-allowed",
  "requesting-user-name-denied",
  // A dialog would ask for a password, inside the sandbox.
  "auth-info-required",
];

/** What filters last said, perhaps of another job. Dialogs count on these, so they stay, empty. */
const EMPTIED = ["printer-state-message", "job-printer-state-message"];

/** Whether the server has done what was asked. */
export function isSuccess({ code }: Answer): boolean {
  return code < FIRST_ERROR;
}

/** An answer that has only a status and its reason. */
export function plainAnswer(code: number, reason: string): Answer {
  const message = strings("status-message", TAG.text, reason.slice(0, MAX_STATUS_LENGTH));
  return { code, groups: [operationGroup([message])] };
}

/** Such as a device's, which may hold a password. */
function hasAddress({ values }: Attribute): boolean {
  return values.some(({ tag, bytes }) => tag === TAG.uri || decode(bytes).includes("://"));
}

function showAttribute(attribute: Attribute): Attribute[] {
  const { name, values } = attribute;
  if (OWN_ADDRESSES.includes(name)) {
    return [strings(name, TAG.uri, ...values.map(({ bytes }) => ORIGIN + pathOf(decode(bytes))))];
  }
  if (EMPTIED.includes(name)) return [strings(name, TAG.text, "")];
  return HIDDEN.includes(name) || hasAddress(attribute) ? [] : [attribute];
}

/** An answer without other jobs, addresses and the names of users. */
export function censor({ code, groups }: Answer, isOwnJob: (id?: number) => boolean): Answer {
  const isShown = (group: Group) => {
    if (group.tag === GROUP.job) return isOwnJob(numberOf(find([group], "job-id")));
    return group.tag === GROUP.operation || group.tag === GROUP.printer;
  };

  const shown = groups.filter(isShown)
    .map(({ tag, attributes }) => ({ tag, attributes: attributes.flatMap(showAttribute) }));
  return { code, groups: shown };
}
