# Follows shared/tracer/tracer.pl, and notes all that the command uses. See uses.ts for what is
# written, and for `%NAMED_CALLS` and `@OWN_DESCRIPTORS`, which it puts before this.

my %MORE = $is_arm ? (socket => 198, sendmsg => 211) : (socket => 41, sendmsg => 46);
my %MAKES = map { $_ => 1 } qw(write add mkdir);

sub is_of_command { return 1 }

sub note_path {
  my ($does, $path) = @_;
  return if $path !~ m{^/} || $path =~ m{^/proc(?:/|$)} || length $path > $LONGEST_PATH;
  note($does, $path) if $MAKES{$does} || may($F_OK, $path);

  my $interpreter = $does eq 'run' && interpreter_of($path);
  note('run', $interpreter) if $interpreter;
}

# A text field in the header of a D-Bus message.
sub bus_field {
  my ($header, $code) = @_;
  return $header =~ /\Q$code\E\x01s\0.\0\0\0([\w.:-]+)\0/s ? $1 : '';
}

# Notes whom a D-Bus method call is for. A call to the bus itself has that name as its argument.
sub note_message {
  my ($pid, undef, $message) = @_;
  my $vector = unpack 'x16 Q', read_memory($pid, $message, 24);
  my ($address, $length) = unpack 'Q Q', read_memory($pid, $vector, 16);
  my $header = read_memory($pid, $address, $length < 4096 ? $length : 4096);
  return if $header !~ /^l\x01.\x01/s;

  my ($MEMBER, $DESTINATION) = ("\x03", "\x06");
  my $destination = bus_field($header, $DESTINATION);
  return note('talk', $destination) if $destination ne 'org.freedesktop.DBus';

  # The body follows the header, or is the second piece of the message.
  my $body_start = (16 + unpack('x12 L', $header) + 7) & ~7;
  my $body = $length > $body_start
    ? $address + $body_start
    : unpack 'Q', read_memory($pid, $vector + 16, 8);

  my $member = bus_field($header, $MEMBER);
  return note('talk', $destination)
    if $member !~ /^(?:RequestName|StartServiceByName|GetNameOwner|NameHasOwner)$/;
  note($member eq 'RequestName' ? 'own' : 'talk', unpack 'x4 Z*', read_memory($pid, $body, 260));
}

sub watch_call {
  my ($number, $by) = @_;
  push @{ $CALLS{$number} }, { by => $by };
}

watch_call($MORE{socket}, sub { note('family', $_[1] & 0xffff) });
watch_call($MORE{sendmsg}, \&note_message);
for my $name (keys %NAMED_CALLS) {
  watch_call($NAMED_CALLS{$name}, sub { note('call', $name) });
}

# The command gets no descriptor that it lacks in the other trials.
my ($SET_FLAGS, $CLOSE_ON_EXEC, $NO_NEW_PRIVILEGES) = (2, 1, 38);
syscall $is_arm ? 25 : 72, $_, $SET_FLAGS, $CLOSE_ON_EXEC for @OWN_DESCRIPTORS;
syscall $SYS{prctl}, $NO_NEW_PRIVILEGES, 1, 0, 0, 0;

# The sandbox's first process has to end with the command, while the tracer stays for what that
# leaves running.
pipe my $status_reader, my $status_writer or die "cannot make a pipe: $!\n";
if (fork // die "cannot start a process: $!\n") {
  close $status_writer;
  exit(readline($status_reader) // 1);
}

# The tracer closes the descriptors below that of the notes.
my ($DUPLICATE, $FAR_ABOVE) = (1030, 20);
open my $status_line, '>&=', fcntl($status_writer, $DUPLICATE, $FAR_ABOVE)
  or die "cannot keep a pipe: $!\n";
trace(sub { syswrite $status_line, "$_[0]\n" });
