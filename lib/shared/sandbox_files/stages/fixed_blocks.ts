// What firejail blocks before it turns to a profile's paths, so that no `noblacklist` spares it.

import { REMOVABLE_MEDIA } from "../../../firejail/grants.ts";
import { isOn } from "../../profile_reader/firejail_setup.ts";
import { ALWAYS, type Mounter } from "../mounter.ts";

const USER_BUS = ["${RUNUSER}/bus", "${RUNUSER}/dbus/user_bus_socket", "~/.dbus"];
const SYSTEM_BUS = ["/run/dbus/system_bus_socket"];

const KERNEL_FILES = [
  "/sys/firmware",
  "/sys/hypervisor",
  "/sys/power",
  "/sys/kernel/debug",
  "/sys/kernel/vmcoreinfo",
  "/selinux",
  "/sys/kernel/uevent_helper",
  "/proc/sys/security",
  "/proc/sys/efi/vars",
  "/proc/sys/fs/binfmt_misc",
  "/proc/sys/kernel/core_pattern",
  "/proc/sys/kernel/modprobe",
  "/proc/sysrq-trigger",
  "/proc/sys/kernel/hotplug",
  "/proc/sys/vm/panic_on_oom",
  "/proc/irq",
  "/proc/bus",
  "/proc/sched_debug",
  "/proc/timer_list",
  "/proc/timer_stats",
  "/proc/kcore",
  "/proc/kallsyms",
  "/proc/mem",
  "/proc/kmem",
  "/dev/port",
];

/** What is blocked unless the profile has the directive. */
const BLOCKED_WITHOUT: Readonly<Record<string, readonly string[]>> = {
  "allow-debuggers": ["/usr/src/linux", "/lib/modules", "/usr/lib/debug", "/boot"],
  "writable-run-user": ["${RUNUSER}/gnupg", "${RUNUSER}/systemd"],
};

/** Blocks the kernel's files, and the buses and media that the sandbox is not to have. */
export function mountFixedBlocks(mounter: Mounter): void {
  const { directives, setup } = mounter;
  if (isOn("disable-mnt", setup)) {
    mounter.mount("blocked", REMOVABLE_MEDIA, `firejail.config has "disable-mnt yes"`);
  }

  const userBus = directives.bus("user");
  if (userBus) mounter.mount("blocked", USER_BUS, userBus);
  const systemBus = directives.bus("system");
  if (systemBus) mounter.mount("blocked", SYSTEM_BUS, systemBus);

  mounter.mount("blocked", KERNEL_FILES, ALWAYS);
  for (const [name, paths] of Object.entries(BLOCKED_WITHOUT)) {
    if (!directives.last(name)) mounter.mount("blocked", paths, `${ALWAYS} without ${name}`);
  }
}
