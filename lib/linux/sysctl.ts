import { encode } from "./bytes.ts";
import { O, open } from "./descriptor.ts";
import { readText } from "./files.ts";

/** The value of a setting below `/proc/sys/net`; undefined if the kernel lacks it. */
export function readNetSetting(name: string): string | undefined {
  return readText(`/proc/sys/net/${name}`)?.trim();
}

/** Changes such a setting, if the kernel has it and it differs. */
export function writeNetSetting(name: string, value: string): void {
  const current = readNetSetting(name);
  if (current === undefined || current === value) return;

  using file = open(`/proc/sys/net/${name}`, O.WRONLY);
  file.write(encode(value));
}
