// Shell scripts for a total of 128M, under either method. They need a private /tmp.

/** A shell command that runs this Python code, which must hold no single quote. */
export const python = (code) => `/usr/bin/python3 -c 'import os, time\n${code}'`;

const hold = (megabytes) => python(`kept = b"x" * (${megabytes} << 20); time.sleep(60)`);
const fill = (path, megabytes) => `head -c ${megabytes}M /dev/zero >${path}`;
const FORK_THREE = "is_parent = all(os.fork() for _ in range(3))";
const TOUCH = "for at in range(0, len(kept), 4096): kept[at] = 1";

/** Each uses from 150 to 200 MiB, and then waits. */
export const HOGS = {
  "one process": hold(160),
  "several processes": `${hold(50)} & ${hold(50)} & (setsid ${hold(50)} &); wait`,
  "forks that write to what they shared": python(
    `kept = bytearray(b"x") * (40 << 20); ${FORK_THREE}; time.sleep(0.5)\n${TOUCH}\ntime.sleep(60)`,
  ),
  "shared memory": python(`import mmap; kept = mmap.mmap(-1, 160 << 20)\n${TOUCH}\ntime.sleep(60)`),
  "several folders": `${fill("/tmp/a", 40)}; ${fill("~/.cache/a", 40)}; ${fill("/dev/shm/a", 40)}
    ${fill("$XDG_RUNTIME_DIR/a", 40)}; sleep 60`,
  "a process and a deleted file": `exec 3> /tmp/a; rm /tmp/a; ${fill("&3", 80)}; ${hold(80)}`,
  "a working directory in memory": `${fill("a", 160)}; sleep 60`,
};

/** Each uses a little over 80 MiB, though a careless sum would give 160 or more. */
export const FITTING = {
  "forks that share": python(`kept = b"x" * (80 << 20); ${FORK_THREE}; time.sleep(1)`),
  "a mapped file": python(
    `import mmap; file = open("/dev/shm/a", "w+"); file.truncate(80 << 20); kept = mmap.mmap(file.fileno(), 0)
${TOUCH}\ntime.sleep(1)`,
  ),
  "reserved memory": python(
    `import mmap; free = mmap.mmap(-1, 1 << 30); kept = b"x" * (80 << 20); time.sleep(1)`,
  ),
  "children by vfork": python(
    `kept = b"x" * (80 << 20); end = time.time() + 1.5
while time.time() < end: os.waitpid(os.posix_spawn("/bin/true", ["true"], {}), 0)`,
  ),
};
