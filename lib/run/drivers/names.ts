/** The programs that can build a run's walls. */
export const DRIVER_NAMES = ["firejail", "bubblewrap", "podman", "docker"] as const;

/** One of those. */
export type DriverName = typeof DRIVER_NAMES[number];
