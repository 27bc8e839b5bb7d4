// What firejail hides after all of a profile's paths have been applied.

import { stat } from "../../../linux/stat.ts";
import { ALWAYS, type Mounter } from "../mounter.ts";

const BLOCKED_BY: Readonly<Record<string, readonly string[]>> = {
  nosound: [
    "/dev/snd",
    "~/.config/pulse",
    "~/.config/pipewire",
    "${RUNUSER}/pulse",
    "${RUNUSER}/pipewire-*",
    "/tmp/pulse-*",
  ],
  no3d: ["/dev/dri", "/dev/nvidia*"],
  notv: ["/dev/dvb"],
  nodvd: ["/dev/sr0"],
  nou2f: ["/dev/hidraw?", "/dev/usb"],
  novideo: ["/dev/video?"],
  noinput: ["/dev/input"],
};

const KEEP_PULSE_CONFIG = ["nosound", "keep-config-pulse", "noautopulse"];

/** Replaces PulseAudio's settings, and blocks the devices that the profile turns off. */
export function hideDevices(mounter: Mounter): void {
  const { directives, setup } = mounter;
  const keepsPulseConfig = KEEP_PULSE_CONFIG.some((name) => directives.last(name));
  if (!keepsPulseConfig && stat("/etc/pulse/client.conf")) {
    mounter.empty(`${setup.home}/.config/pulse`, `${ALWAYS} without keep-config-pulse`);
  }

  for (const [name, patterns] of Object.entries(BLOCKED_BY)) {
    const entry = directives.last(name);
    if (entry) mounter.mount("blocked", patterns, entry);
  }
}
