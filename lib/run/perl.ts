// The steps in a sandbox that a shell cannot do are in Perl: every Debian has that, and Deno does
// not start under a limit on its address space.

export { PERL } from "../shared/tracer/tracer.ts";

const SYS_SENDMSG = Deno.build.arch === "aarch64" ? 211 : 46;

/** Perl that sends the open `handle` down the Unix socket `line`, or dies saying `failure`. */
export function sendHandle(handle: string, line: number, failure: string): string {
  return [
    'my $byte = "x";',
    // `struct iovec`, `struct cmsghdr` with SOL_SOCKET and SCM_RIGHTS, and `struct msghdr`.
    'my $data = pack "P Q", $byte, 1;',
    `my $rights = pack "Q i i i x4", 20, 1, 1, fileno ${handle};`,
    'my $message = pack "x16 P Q P Q x8", $data, 1, $rights, 24;',
    `syscall(${SYS_SENDMSG}, ${line}, $message, 0) == 1 or die "${failure}: $!\\n";`,
  ].join(" ");
}
