import { Failure } from "../failure.ts";
import { decode } from "./bytes.ts";
import { libc } from "./libc.ts";

/** An entry of the user database. */
export interface Account {
  uid: number;
  name: string;
  home: string;
}

const getpwuid = libc("getpwuid", { parameters: ["u32"], result: "pointer" });

/** The account that runs this process. Like firejail, it takes the home from the user database and not from `HOME`. */
export function currentAccount(): Account {
  const uid = Deno.uid()!;
  const entry = getpwuid(uid);
  if (entry === null) throw new Failure(`cannot find user ${uid} in the user database`);
  const field = (offset: number) => {
    const view = new Deno.UnsafePointerView(new Deno.UnsafePointerView(entry).getPointer(offset)!);
    const bytes = [];
    for (let byte; (byte = view.getUint8(bytes.length));) bytes.push(byte);
    return decode(Uint8Array.from(bytes));
  };
  return { uid, name: field(0), home: field(32).replace(/\/+/g, "/").replace(/(.)\/$/, "$1") };
}
