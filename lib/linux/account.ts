import { Failure } from "../failure.ts";
import { decode } from "./bytes.ts";
import type { Identity } from "./identity.ts";
import { cString, libc } from "./libc.ts";

/** An entry of the user database. */
export interface Account {
  uid: number;
  name: string;
  home: string;
}

const getpwuid = libc("getpwuid", { parameters: ["u32"], result: "pointer" });
const getpwnam = libc("getpwnam", { parameters: ["buffer"], result: "pointer" });
const getgrouplist = libc("getgrouplist", {
  parameters: ["buffer", "u32", "buffer", "buffer"],
  result: "i32",
});
const getgrgid = libc("getgrgid", { parameters: ["u32"], result: "pointer" });

/** The offsets of texts in `struct passwd`. `struct group` has its name at the same place. */
const [NAME, FULL_NAME, HOME, SHELL] = [0, 24, 32, 40];

/** The offsets of its numbers. */
const [UID, GID] = [16, 20];

/** The kernel's limit. */
const MAX_GROUPS = 65536;

function textField(entry: Deno.PointerObject, offset: number): string {
  const text = new Deno.UnsafePointerView(entry).getPointer(offset);
  if (text === null) return "";

  const view = new Deno.UnsafePointerView(text);
  let length = 0;
  while (view.getUint8(length) !== 0) length++;
  return decode(Uint8Array.from({ length }, (_, at) => view.getUint8(at)));
}

function findUser(uid: number): Deno.PointerObject {
  const entry = getpwuid(uid);
  if (entry === null) throw new Failure(`cannot find user ${uid} in the user database`);
  return entry;
}

function withoutSpareSlashes(path: string): string {
  return path.replace(/\/+/g, "/").replace(/(.)\/$/, "$1");
}

/**
 * The account that runs this process. Like firejail, it takes the home from the user database and
 * not from `HOME`.
 */
export function currentAccount(): Account {
  const uid = Deno.uid()!;
  const entry = findUser(uid);
  const home = withoutSpareSlashes(textField(entry, HOME));
  return { uid, name: textField(entry, NAME), home };
}

/** The account of that name with its groups, if there is one. */
export function findAccount(name: string): (Account & Identity) | undefined {
  const entry = getpwnam(cString(name));
  if (entry === null) return undefined;

  const view = new Deno.UnsafePointerView(entry);
  const [uid, gid] = [view.getUint32(UID), view.getUint32(GID)];
  const home = withoutSpareSlashes(textField(entry, HOME));

  const groups = new Uint32Array(MAX_GROUPS);
  const count = Int32Array.of(groups.length);
  getgrouplist(cString(name), gid, groups, count);
  return { uid, gid, name, home, groups: [...groups.subarray(0, count[0])] };
}

/**
 * The account and this process's group as lines of /etc/passwd and /etc/group, without passwords or
 * members.
 */
export function ownEntries(
  { uid, name, home }: Account,
): { passwd: string; group: string | undefined } {
  const line = (...fields: (string | number)[]) =>
    fields.map((field) => `${field}`.replace(/[:\n]/g, " ")).join(":");
  const gid = Deno.gid()!;

  const user = findUser(uid);
  const fullName = textField(user, FULL_NAME);
  const passwd = line(name, "x", uid, gid, fullName, home, textField(user, SHELL));

  const group = getgrgid(gid);
  return { passwd, group: group === null ? undefined : line(textField(group, NAME), "x", gid, "") };
}
