/** The programs that can build a run's walls. */
export const DRIVER_NAMES = ["firejail"] as const;

/** One of those. */
export type DriverName = typeof DRIVER_NAMES[number];
