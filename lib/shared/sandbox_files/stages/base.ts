// What every sandbox starts from, unless a directive asks to keep it as it is.

import { ALWAYS, keepAll, type Mounter } from "../mounter.ts";

const READ_ONLY = ["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32", "/sys"];

const EMPTIED = [
  "/var/lock",
  "/var/lib/dhcp",
  "/var/lib/nginx",
  "/var/lib/snmp",
  "/var/lib/sudo",
  "/var/cache/apache2",
  "/var/cache/lighttpd",
];

function protectSystem(mounter: Mounter): void {
  for (const name of ["etc", "var"]) {
    if (mounter.directives.last(`writable-${name}`)) continue;
    mounter.mount("read-only", [`/${name}`], `${ALWAYS} without writable-${name}`);
    if (mounter.setup.uid !== 0) mounter.mount("noexec", [`/${name}`], ALWAYS);
  }
  mounter.mount("read-only", READ_ONLY, ALWAYS);
}

function emptyPartsOfVar(mounter: Mounter): void {
  const { directives } = mounter;
  for (const folder of EMPTIED) mounter.empty(folder, ALWAYS);
  if (!directives.last("keep-var-tmp")) mounter.empty("/var/tmp", `${ALWAYS} without keep-var-tmp`);

  const writableLog = directives.last("writable-var-log");
  if (writableLog) mounter.mount("read-write", ["/var/log"], writableLog);
  else mounter.empty("/var/log", `${ALWAYS} without writable-var-log`);
}

function hideOtherUsers(mounter: Mounter): void {
  const cause = `${ALWAYS} without allusers`;
  mounter.empty("/home", cause, { kept: keepAll([mounter.setup.home], ALWAYS) });
  mounter.empty("/run/user", cause, { kept: keepAll([mounter.runUser], ALWAYS) });
}

/** Makes the system read-only, and hides other users from all but root. */
export function mountBase(mounter: Mounter): void {
  protectSystem(mounter);
  emptyPartsOfVar(mounter);
  if (mounter.setup.uid === 0) return;

  if (!mounter.directives.last("allusers")) hideOtherUsers(mounter);
  mounter.mount("blocked", ["~/.config/firejail", "/dev/kmsg", "/proc/kmsg"], ALWAYS);
}
