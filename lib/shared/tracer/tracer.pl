# Runs a command inside the sandbox, and watches its calls. See tracer.ts for the design.
# Arguments: the descriptor for the notes, the machine, the command.
#
# A second script follows this one. It defines `note_path` and `is_of_command`, may add calls with a
# `by` of its own to %CALLS, and ends with `trace()`.

# A profile may hide Perl's modules.
BEGIN { strict->import if eval { require strict } }

# The -t switch would warn of each path.
$SIG{__WARN__} = sub { };

my ($notes_fd, $machine, @command) = @ARGV;
my $is_arm = $machine eq 'aarch64';

# The calls that are watched: the number on x86-64 and on arm64, then what the call does, with the
# positions of its arguments. "at" is a folder's descriptor.
my %CALLS = map { ($_->[$is_arm ? 1 : 0] // 'none') => [@$_[2 .. $#$_]] } (
  [2,   undef, { does => 'open', path => 0, flags => 1 }],                # open
  [257, 56,    { does => 'open', at => 0, path => 1, flags => 2 }],       # openat
  [437, 437,   { does => 'open', at => 0, path => 1, how => 2 }],         # openat2
  [85,  undef, { does => 'write', path => 0 }],                           # creat
  [76,  45,    { does => 'change', path => 0 }],                          # truncate
  [90,  undef, { does => 'change', path => 0 }],                          # chmod
  [268, 53,    { does => 'change', at => 0, path => 1 }],                 # fchmodat
  [280, 88,    { does => 'change', at => 0, path => 1 }],                 # utimensat
  [4,   undef, { does => 'look', path => 0 }],                            # stat
  [6,   undef, { does => 'look', path => 0 }],                            # lstat
  [262, 79,    { does => 'look', at => 0, path => 1 }],                   # newfstatat
  [332, 291,   { does => 'look', at => 0, path => 1 }],                   # statx
  [89,  undef, { does => 'look', path => 0 }],                            # readlink
  [267, 78,    { does => 'look', at => 0, path => 1 }],                   # readlinkat
  [21,  undef, { does => 'access', path => 0, flags => 1 }],              # access
  [269, 48,    { does => 'access', at => 0, path => 1, flags => 2 }],     # faccessat
  [439, 439,   { does => 'access', at => 0, path => 1, flags => 2 }],     # faccessat2
  [80,  49,    { does => 'read', path => 0 }],                            # chdir
  [217, 61,    { does => 'list', at => 0 }],                              # getdents64
  [59,  221,   { does => 'run', path => 0 }],                             # execve
  [83,  undef, { does => 'mkdir', path => 0 }],                           # mkdir
  [258, 34,    { does => 'mkdir', at => 0, path => 1 }],                  # mkdirat
  [133, undef, { does => 'add', path => 0 }],                             # mknod
  [259, 33,    { does => 'add', at => 0, path => 1 }],                    # mknodat
  [86,  undef, { does => 'add', path => 1 }],                             # link
  [265, 37,    { does => 'add', at => 2, path => 3 }],                    # linkat
  [88,  undef, { does => 'add', path => 1 }],                             # symlink
  [266, 36,    { does => 'add', at => 1, path => 2 }],                    # symlinkat
  [84,  undef, { does => 'add', path => 0 }],                          # rmdir
  [87,  undef, { does => 'add', path => 0 }],                          # unlink
  [263, 35,    { does => 'add', at => 0, path => 1 }],                 # unlinkat
  [82,  undef, { does => 'add', path => 0 }, { does => 'add', path => 1 }],    # rename
  [264, 38,    { does => 'add', at => 0, path => 1 }, { does => 'add', at => 2, path => 3 }],
  [316, 276,   { does => 'add', at => 0, path => 1 }, { does => 'add', at => 2, path => 3 }],
  [42,  203,   { does => 'connect', address => 1 }],                      # connect
  [49,  200,   { does => 'bind', address => 1 }],                         # bind
);
delete $CALLS{none};

# The calls that this script makes itself.
my %SYS = $is_arm
  ? (clone => 220, unshare => 97, prctl => 167, seccomp => 277, close => 57, faccessat => 48)
  : (clone => 56, unshare => 272, prctl => 157, seccomp => 317, close => 3, faccessat => 269);
my $ARCHITECTURE = $is_arm ? 0xc00000b7 : 0xc000003e;

my ($AT_FDCWD, $F_OK, $W_OK, $R_OK) = (-100, 0, 2, 4);
my ($O_ACCMODE, $O_CREAT, $O_EXCL, $O_PATH) = (3, 0100, 0200, 010000000);
my ($ENOENT, $EINTR, $WNOHANG, $SIGCHLD, $CLONE_FILES) = (2, 4, 1, 17, 0x400);

# A note must fit in one write to a pipe, or two writers could mix theirs.
my $LONGEST_PATH = 4000;

my ($notes, %noted);

sub note {
  my ($kind, $subject) = @_;
  %noted = () if keys %noted > 2000;
  syswrite $notes, "$kind $subject\0" unless $noted{"$kind $subject"}++;
}

# Whether the sandbox allows that access. This process sees the same files as the command.
sub may {
  my ($mode, $path) = @_;
  return syscall($SYS{faccessat}, $AT_FDCWD, "$path", $mode, 0) == 0;
}

sub read_memory {
  my ($pid, $address, $length) = @_;
  open my $memory, '<:raw', "/proc/$pid/mem" or do {
    note('unseen', '') if $! != $ENOENT;
    return '';
  };
  my $bytes = '';
  sysseek $memory, $address, 0 and sysread $memory, $bytes, $length;
  return $bytes;
}

# The path of a process's descriptor, or of its working directory.
sub path_of_descriptor {
  my ($pid, $argument) = @_;
  my $fd = unpack 'l', pack 'L', $argument // $AT_FDCWD;
  return readlink($fd == $AT_FDCWD ? "/proc/$pid/cwd" : "/proc/$pid/fd/$fd") // '';
}

sub interpreter_of {
  my ($path) = @_;
  -f $path and open my $file, '<:raw', $path or return;
  sysread $file, my $start, 256;
  return $start =~ m{^#![ \t]*(/[^\s\0]+)} ? $1 : undef;
}

sub note_address {
  my ($does, $pid, $address, $length) = @_;
  my $bytes = read_memory($pid, $address, $length < 110 ? $length : 110);
  my ($family, $port) = unpack 'S n', $bytes;
  my ($AF_UNIX, $AF_INET, $AF_INET6) = (1, 2, 10);

  if ($family == $AF_UNIX) {
    note_path($does eq 'bind' ? 'add' : 'socket', unpack 'x2 Z*', $bytes);
  } elsif ($family == $AF_INET && length $bytes >= 8) {
    note($does, sprintf '%d.%d.%d.%d:%d', unpack('x4 C4', $bytes), $port);
  } elsif ($family == $AF_INET6 && length $bytes >= 24) {
    note($does, sprintf '[%x:%x:%x:%x:%x:%x:%x:%x]:%d', unpack('x8 n8', $bytes), $port);
  }
}

sub intent_of_open {
  my ($flags) = @_;
  return 'look' if $flags & $O_PATH;
  return $flags & $O_EXCL ? 'add' : 'write' if $flags & $O_CREAT;
  return $flags & $O_ACCMODE ? 'change' : 'read';
}

sub observe {
  my ($call, $pid, @arguments) = @_;
  return $call->{by}->($pid, @arguments) if $call->{by};

  my %value = map { $_ => $arguments[$call->{$_}] } grep { $_ ne 'does' } keys %$call;
  my $does = $call->{does};

  return note_address($does, $pid, $value{address}, $arguments[2]) if $call->{address};
  return note_path($does, path_of_descriptor($pid, $value{at})) if $does eq 'list';

  # Without a path, the call is about a file that is open already.
  my $path = $value{path} && unpack 'Z*', read_memory($pid, $value{path}, 4096);
  return if !$value{path} || $path eq '';
  $path = path_of_descriptor($pid, $value{at}) . "/$path" if $path !~ m{^/};

  $value{flags} = unpack 'Q', read_memory($pid, $value{how}, 8) if $call->{how};
  $does = intent_of_open($value{flags}) if $does eq 'open';
  $does = $value{flags} & $W_OK ? 'change' : 'look' if $does eq 'access';
  note_path($does, $path);
}

# Makes the watched calls of this process, and of all that it starts, wait for a listener. The
# kernel goes by the strictest of all filters, so this one cannot allow what firejail's refuses.
sub install_filter {
  my ($LOAD, $JUMP_IF_EQUAL, $RETURN) = (0x20, 0x15, 0x06);
  my ($ALLOW, $NOTIFY) = (0x7fff0000, 0x7fc00000);
  my @steps = (
    [$LOAD, 0, 0, 4],
    [$JUMP_IF_EQUAL, 1, 0, $ARCHITECTURE],
    [$RETURN, 0, 0, $ALLOW],
    [$LOAD, 0, 0, 0],
    (map { ([$JUMP_IF_EQUAL, 0, 1, $_], [$RETURN, 0, 0, $NOTIFY]) } keys %CALLS),
    [$RETURN, 0, 0, $ALLOW],
  );
  my $code = join '', map { pack 'S C C L', @$_ } @steps;
  my $program = pack 'S x6 P', scalar @steps, $code;

  # From Linux 5.19, the second flag keeps a signal from interrupting a call that is being noted.
  my ($SET_FILTER, $NEW_LISTENER, $WAIT_KILLABLE) = (1, 8, 32);
  my $listener = syscall $SYS{seccomp}, $SET_FILTER, $NEW_LISTENER | $WAIT_KILLABLE, $program;
  $listener = syscall $SYS{seccomp}, $SET_FILTER, $NEW_LISTENER, $program if $listener < 0;
  die "--explain cannot watch system calls here: $!\n" if $listener < 0;
  return $listener;
}

# Starts the command, and gives its process id and the listener. The two processes share their
# descriptors until the listener is made.
sub start_command {
  pipe my $reader, my $writer or die "--explain cannot make a pipe: $!\n";
  my $child = syscall $SYS{clone}, $CLONE_FILES | $SIGCHLD, 0, 0, 0, 0;
  die "--explain cannot start a process: $!\n" if $child < 0;

  if ($child == 0) {
    my $listener = eval { install_filter() } // -1;
    print STDERR $@;
    syscall $SYS{unshare}, $CLONE_FILES;
    syswrite $writer, pack 'l', $listener;
    exec { $command[0] } @command if $listener >= 0;
    exit 1;
  }

  sysread $reader, my $answer, 4;
  my $fd = unpack 'l', $answer;
  $fd >= 0 and open my $listener, '+<&=', $fd or exit 1;
  return ($child, $listener);
}

# Notes one waiting call, and lets it go on unchanged.
sub serve {
  my ($listener, $starter) = @_;
  my ($RECEIVE, $SEND, $CONTINUE) = (0xc0502100, 0xc0182101, 1);

  my $request = "\0" x 80;
  ioctl $listener, $RECEIVE, $request or return;
  my ($id, $pid, $number, @arguments) = unpack 'a8 L x4 l x12 Q6', $request;
  if (is_of_command($pid, $starter)) {
    eval { observe($_, $pid, @arguments); 1 } or note('unseen', '') for @{ $CALLS{$number} };
  }

  my $response = pack 'a8 q l L', $id, 0, 0, $CONTINUE;
  until (ioctl $listener, $SEND, $response) {
    return if $! == $ENOENT;
    die "--explain needs Linux 5.5 or later: $!\n" if $! != $EINTR;
  }
}

# Runs the command, and ends after all that it has started. `$on_end` gets the command's status.
sub trace {
  my ($on_end) = @_;

  # Under Yama, only an ancestor may read a process's memory, so orphans have to stay below this one.
  my ($SET_DUMPABLE, $SET_CHILD_SUBREAPER) = (4, 36);
  syscall $SYS{prctl}, $SET_CHILD_SUBREAPER, 1, 0, 0, 0;
  my ($starter, $listener) = start_command();

  # The command cannot reach into this process, and the signals that are meant for it do not end it.
  syscall $SYS{prctl}, $SET_DUMPABLE, 0, 0, 0, 0;
  $SIG{$_} = 'IGNORE' for qw(HUP INT QUIT TERM USR1 USR2 PIPE TSTP);
  $SIG{CHLD} = sub { };
  $0 = 'firedoor-explain';

  # The command's streams have to end with the command.
  syscall $SYS{close}, $_ for 3 .. $notes_fd - 1;
  open $notes, '>&=', $notes_fd or die "--explain cannot write its notes: $!\n";
  binmode $notes;

  my $status = 0;
  while (1) {
    vec(my $waiting = '', fileno $listener, 1) = 1;
    serve($listener, $starter) if select($waiting, undef, undef, 0.1) > 0;

    while (my $ended = waitpid -1, $WNOHANG) {
      exit $status if $ended == -1;
      next if $ended != $starter;
      $status = $? & 127 ? 128 + ($? & 127) : $? >> 8;
      $on_end->($status) if $on_end;
    }
  }
}
