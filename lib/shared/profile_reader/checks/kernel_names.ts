// The kernel's names that a profile may use, under the first firejail version that knows each.

import { compareVersions } from "../../../firejail/version.ts";

type ByVersion = Readonly<Record<string, string>>;

const CAPABILITIES: ByVersion = {
  "0.9.44":
    `chown dac_override dac_read_search fowner fsetid kill setgid setuid setpcap linux_immutable
    net_bind_service net_broadcast net_admin net_raw ipc_lock ipc_owner sys_module sys_rawio
    sys_chroot sys_ptrace sys_pacct sys_admin sys_boot sys_nice sys_resource sys_time
    sys_tty_config mknod lease audit_write audit_control setfcap mac_override mac_admin syslog
    wake_alarm block_suspend audit_read`,
  "0.9.66": "perfmon bpf checkpoint_restore",
};

const SYSCALL_GROUPS: ByVersion = {
  "0.9.50":
    `@clock @cpu-emulation @debug @default @default-nodebuggers @default-keep @module @obsolete
    @privileged @raw-io @reboot @resources @swap`,
  "0.9.62": `@aio @basic-io @chown @file-system @io-event @ipc @keyring @memlock @mount @network-io
    @process @setuid @signal @sync @system-service @timer`,
  "0.9.80": "@memfd @sandbox",
  "0.9.81": "@program-keep",
};

/** Of all architectures. Those that arrived before 0.9.74 are not told apart. */
const SYSCALLS: ByVersion = {
  "0.9.44":
    `_llseek _newselect _sysctl accept accept4 access acct add_key adjtimex afs_syscall alarm
    arch_prctl arm_fadvise64_64 arm_sync_file_range bdflush bind bpf break brk capget capset chdir
    chmod chown chown32 chroot clock_adjtime clock_adjtime64 clock_getres clock_getres_time64
    clock_gettime clock_gettime64 clock_nanosleep clock_nanosleep_time64 clock_settime
    clock_settime64 clone clone3 close close_range connect copy_file_range creat create_module
    delete_module dup dup2 dup3 epoll_create epoll_create1 epoll_ctl epoll_ctl_old epoll_pwait
    epoll_pwait2 epoll_wait epoll_wait_old eventfd eventfd2 execve execveat exit exit_group
    faccessat faccessat2 fadvise64 fadvise64_64 fallocate fanotify_init fanotify_mark fchdir fchmod
    fchmodat fchown fchown32 fchownat fcntl fcntl64 fdatasync fgetxattr finit_module flistxattr
    flock fork fremovexattr fsconfig fsetxattr fsmount fsopen fspick fstat fstat64 fstatat64
    fstatfs fstatfs64 fsync ftime ftruncate ftruncate64 futex futex_time64 futex_waitv futimesat
    get_kernel_syms get_mempolicy get_robust_list get_thread_area getcpu getcwd getdents getdents64
    getegid getegid32 geteuid geteuid32 getgid getgid32 getgroups getgroups32 getitimer getpeername
    getpgid getpgrp getpid getpmsg getppid getpriority getrandom getresgid getresgid32 getresuid
    getresuid32 getrlimit getrusage getsid getsockname getsockopt gettid gettimeofday getuid
    getuid32 getxattr gtty idle init_module inotify_add_watch inotify_init inotify_init1
    inotify_rm_watch io_cancel io_destroy io_getevents io_pgetevents io_pgetevents_time64 io_setup
    io_submit io_uring_enter io_uring_register io_uring_setup ioctl ioperm iopl ioprio_get
    ioprio_set ipc kcmp kexec_file_load kexec_load keyctl kill landlock_add_rule
    landlock_create_ruleset landlock_restrict_self lchown lchown32 lgetxattr link linkat listen
    listxattr llistxattr lock lookup_dcookie lremovexattr lseek lsetxattr lstat lstat64 madvise
    mbind membarrier memfd_create migrate_pages mincore mkdir mkdirat mknod mknodat mlock mlock2
    mlockall mmap mmap2 modify_ldt mount mount_setattr move_mount move_pages mprotect mpx
    mq_getsetattr mq_notify mq_open mq_timedreceive mq_timedreceive_time64 mq_timedsend
    mq_timedsend_time64 mq_unlink mremap msgctl msgget msgrcv msgsnd msync munlock munlockall
    munmap name_to_handle_at nanosleep newfstatat nfsservctl nice oldfstat oldlstat oldolduname
    oldstat olduname open open_by_handle_at open_tree openat openat2 pause pciconfig_iobase
    pciconfig_read pciconfig_write perf_event_open personality pidfd_getfd pidfd_open
    pidfd_send_signal pipe pipe2 pivot_root pkey_alloc pkey_free pkey_mprotect poll ppoll
    ppoll_time64 prctl pread64 preadv preadv2 prlimit64 process_madvise process_mrelease
    process_vm_readv process_vm_writev prof profil pselect6 pselect6_time64 ptrace putpmsg pwrite64
    pwritev pwritev2 query_module quotactl quotactl_fd read readahead readdir readlink readlinkat
    readv reboot recv recvfrom recvmmsg recvmmsg_time64 recvmsg remap_file_pages removexattr rename
    renameat renameat2 request_key restart_syscall rmdir rseq rt_sigaction rt_sigpending
    rt_sigprocmask rt_sigqueueinfo rt_sigreturn rt_sigsuspend rt_sigtimedwait
    rt_sigtimedwait_time64 rt_tgsigqueueinfo sched_get_priority_max sched_get_priority_min
    sched_getaffinity sched_getattr sched_getparam sched_getscheduler sched_rr_get_interval
    sched_rr_get_interval_time64 sched_setaffinity sched_setattr sched_setparam sched_setscheduler
    sched_yield seccomp security select semctl semget semop semtimedop semtimedop_time64 send
    sendfile sendfile64 sendmmsg sendmsg sendto set_mempolicy set_robust_list set_thread_area
    set_tid_address setdomainname setfsgid setfsgid32 setfsuid setfsuid32 setgid setgid32 setgroups
    setgroups32 sethostname setitimer setns setpgid setpriority setregid setregid32 setresgid
    setresgid32 setresuid setresuid32 setreuid setreuid32 setrlimit setsid setsockopt settimeofday
    setuid setuid32 setxattr sgetmask shmat shmctl shmdt shmget shutdown sigaction sigaltstack
    signal signalfd signalfd4 sigpending sigprocmask sigreturn sigsuspend socket socketcall
    socketpair splice ssetmask stat stat64 statfs statfs64 statx stime stty swapoff swapon symlink
    symlinkat sync sync_file_range syncfs sysfs sysinfo syslog tee tgkill time timer_create
    timer_delete timer_getoverrun timer_gettime timer_gettime64 timer_settime timer_settime64
    timerfd_create timerfd_gettime timerfd_gettime64 timerfd_settime timerfd_settime64 times tkill
    truncate truncate64 tuxcall ugetrlimit ulimit umask umount umount2 uname unlink unlinkat
    unshare uselib userfaultfd ustat utime utimensat utimensat_time64 utimes vfork vhangup vm86
    vm86old vmsplice vserver wait4 waitid waitpid write writev`,
  "0.9.74": `cachestat fchmodat2 futex_requeue futex_wait futex_wake listmount lsm_get_self_attr
    lsm_list_modules lsm_set_self_attr map_shadow_stack memfd_secret mseal set_mempolicy_home_node
    statmount`,
  "0.9.78":
    `file_getattr file_setattr getxattrat listxattrat open_tree_attr removexattrat setxattrat
    uprobe uretprobe`,
  "0.9.80": `listns rseq_slice_yield`,
};

const ERRNOS: ByVersion = {
  "0.9.44":
    `E2BIG EACCES EADDRINUSE EADDRNOTAVAIL EADV EAFNOSUPPORT EAGAIN EALREADY EBADE EBADF EBADFD
    EBADMSG EBADR EBADRQC EBADSLT EBFONT EBUSY ECANCELED ECHILD ECHRNG ECOMM ECONNABORTED
    ECONNREFUSED ECONNRESET EDEADLK EDEADLOCK EDESTADDRREQ EDOM EDOTDOT EDQUOT EEXIST EFAULT EFBIG
    EHOSTDOWN EHOSTUNREACH EHWPOISON EIDRM EILSEQ EINPROGRESS EINTR EINVAL EIO EISCONN EISDIR
    EISNAM EKEYEXPIRED EKEYREJECTED EKEYREVOKED EL2HLT EL2NSYNC EL3HLT EL3RST ELIBACC ELIBBAD
    ELIBEXEC ELIBMAX ELIBSCN ELNRNG ELOOP EMEDIUMTYPE EMFILE EMLINK EMSGSIZE EMULTIHOP ENAMETOOLONG
    ENAVAIL ENETDOWN ENETRESET ENETUNREACH ENFILE ENOANO ENOATTR ENOBUFS ENOCSI ENODATA ENODEV
    ENOENT ENOEXEC ENOKEY ENOLCK ENOLINK ENOMEDIUM ENOMEM ENOMSG ENONET ENOPKG ENOPROTOOPT ENOSPC
    ENOSR ENOSTR ENOSYS ENOTBLK ENOTCONN ENOTDIR ENOTEMPTY ENOTNAM ENOTRECOVERABLE ENOTSOCK ENOTSUP
    ENOTTY ENOTUNIQ ENXIO EOPNOTSUPP EOVERFLOW EOWNERDEAD EPERM EPFNOSUPPORT EPIPE EPROTO
    EPROTONOSUPPORT EPROTOTYPE ERANGE EREMCHG EREMOTE EREMOTEIO ERESTART ERFKILL EROFS ESHUTDOWN
    ESOCKTNOSUPPORT ESPIPE ESRCH ESRMNT ESTALE ESTRPIPE ETIME ETIMEDOUT ETOOMANYREFS ETXTBSY
    EUCLEAN EUNATCH EUSERS EWOULDBLOCK EXDEV EXFULL`,
};

const TABLES = {
  capability: CAPABILITIES,
  "system call": SYSCALLS,
  "system call group": SYSCALL_GROUPS,
  "error name": ERRNOS,
  protocol: { "0.9.44": "unix inet inet6 netlink packet", "0.9.64": "bluetooth" },
  namespace: { "0.9.44": "cgroup ipc net mnt pid time user uts" },
};

/** A kind of name, worded for messages. */
export type NameKind = keyof typeof TABLES;

const BLANKS = /\s+/;

const cachedNames = new Map<string, Set<string>>();

/** The names of a kind that a firejail version knows. */
export function knownNames(kind: NameKind, version: string): ReadonlySet<string> {
  const key = `${kind} ${version}`;
  const cached = cachedNames.get(key);
  if (cached) return cached;

  const names = new Set(
    Object.entries(TABLES[kind])
      .filter(([since]) => compareVersions(since, version) <= 0)
      .flatMap(([, words]) => words.split(BLANKS)),
  );
  cachedNames.set(key, names);
  return names;
}
