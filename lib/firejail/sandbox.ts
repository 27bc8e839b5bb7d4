/**
 * A sandbox, and the program to run in it. Whatever is left out is closed: the program sees the
 * operating system read-only, and of the rest only what `read` and `write` name. It can write to
 * throwaway `~/.cache`, `~/.config`, `~/.local`, `/dev/shm` and runtime folders, and nowhere else.
 */
export interface Sandbox {
  /**
   * The program, as a name or an absolute path that is visible inside, then its arguments. Any
   * number and length.
   */
  command: readonly string[];
  /** Files, folders and sockets to show read-only, each at its real path. Default: none. */
  read?: readonly string[];
  /** Files and folders of the user's own to show writable, each at its real path. Default: none. */
  write?: readonly string[];
  /**
   * Symlinks to show, each in its real folder. Each leads straight to its real target, which has to
   * be shown too. Default: none.
   */
  links?: readonly string[];
  /**
   * Whether `read` and `write` may name what is not the user's own, also elsewhere in `/home`. The
   * program then keeps the user's groups if a path needs them, and root's keeps the right to read
   * another user's files. Default: false.
   */
  othersFiles?: boolean;
  /**
   * For root, whose `command` makes that home folder and then becomes another user. It keeps the
   * capabilities for that, and must give them up itself. Default: it stays root.
   */
  becomesUser?: { home: string };
  /**
   * Whether `/tmp` is a throwaway folder too. Unless this is `"writable"`, it stays read-only if a
   * file that lies right in it is shown. Default: false.
   */
  privateTmp?: boolean | "writable";
  /** The folder that the program starts in, which it must be able to see. Default: home. */
  workIn?: string;
  /** Paths to hide even though firejail or a profile would show them. Default: none. */
  hide?: readonly string[];
  /**
   * Added to `PATH`, `HOME`, `USER`, `LOGNAME` and `TMPDIR`. Nothing is inherited. Default: none.
   */
  env?: Readonly<Record<string, string>>;
  /**
   * Absolute paths of firejail profiles to apply. Their includes are also sought beside the last.
   * Default: none.
   */
  profiles?: readonly string[];
  /** `"profile"` leaves the choice to `profiles`. Default: `"none"`. */
  network?: "none" | "host" | "profile";
  /**
   * `"none"` drops capabilities, groups, devices, D-Bus, shared IPC and risky system calls;
   * `"profile"` leaves all that to `profiles`. Default: `"none"`.
   */
  privileges?: "none" | "profile";
  /**
   * Whether to share the host's System V memory and message queues, whatever else says. Default:
   * false.
   */
  shareIpc?: boolean;
  /** Resource limits for each process, in bytes, seconds and numbers. Default: the caller's. */
  limits?: { memory?: number; cpuSeconds?: number; fileSize?: number; processes?: number };
  /**
   * Whether the sandbox stays until its last process has ended, and not just the program. Default:
   * false.
   */
  lingers?: boolean;
  /** The descriptors above 2 that the program inherits. Default: none. */
  descriptors?: readonly number[];
}

/**
 * How to start firejail. All of it matters: with another environment or directory, the sandbox may
 * be weaker.
 */
export interface Launch {
  /** Firejail's path, then its arguments. */
  argv: string[];
  /** Its whole environment. */
  env: Record<string, string>;
  /** The directory to start it in. */
  cwd: string;
  /** Whether it gets a session of its own, away from the caller's terminal. Default: false. */
  detached?: boolean;
  /**
   * Set when the paths do not fit on firejail's command line: the text of a profile that must stand
   * in for `OVERFLOW_PROFILE` in `argv`. `spawnLaunch` and `execLaunch` see to that; without it
   * firejail refuses to start.
   */
  overflow?: string;
}

/** The argument in `Launch.argv` that stands for `Launch.overflow`. */
export const OVERFLOW_PROFILE = "--profile=/dev/fd/OVERFLOW";
