# Follows shared/tracer/tracer.pl, and notes what the command tries in vain. See notes.ts for what
# is written.

sub will_work {
  my ($does, $path) = @_;
  return may($R_OK, $path) if $does eq 'read';
  return may($F_OK, $path) if $does eq 'look' || $does eq 'socket';
  return may($W_OK, $path) if $does eq 'change';
  # A listing works, and may yet lack what is outside.
  return 0 if $does eq 'list';

  if (may($F_OK, $path)) {
    return 1 if $does eq 'mkdir';
    return may($W_OK, $path) if $does eq 'write';
  }
  my $folder = $path =~ s{[^/]*/*\z}{}r;
  return may($W_OK, $folder);
}

sub note_path {
  my ($does, $path) = @_;
  return if $path !~ m{^/} || $path =~ m{^/(?:proc|sys|dev)(?:/|$)};
  return note('unseen', '') if length $path > $LONGEST_PATH;

  if ($does eq 'run') {
    my $interpreter = interpreter_of($path);
    note_path('read', $interpreter) if $interpreter;
    return if may($F_OK, $path);
    $does = 'read';
  }
  note('settled', $path) if $does eq 'read' && $noted{"change $path"};
  note($does, $path) unless will_work($does, $path);
}

# The starter's own calls are not the command's, nor are those that come after the command's end.
my $first_process;

sub is_of_command {
  my ($pid, $starter) = @_;
  return 0 if $pid == $starter;
  $first_process //= $pid;
  return kill 0, $first_process;
}

trace();
