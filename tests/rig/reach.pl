# Prints all that this process can reach, one thing a line: files in the given folders that it can
# read, write or run, kinds of socket, and some calls that firejail's filter refuses. It uses no
# module, as a profile may hide those. The numbers are x86-64's, then arm64's.
my $column = shift eq 'aarch64' ? 1 : 0;
my $ACCESS = (269, 48)[$column];
my %MODES = (read => 4, write => 2, run => 1);

sub walk {
  my ($path) = @_;
  if (-d $path) {
    print "add $path\n" if syscall($ACCESS, -100, $path, 2, 0) == 0 && -e "$path/.real";
    opendir my $folder, $path or return;
    -l "$path/$_" or walk("$path/$_") for grep { !/^\.(?:\.|real)?$/ } readdir $folder;
  } else {
    syscall($ACCESS, -100, $path, $MODES{$_}, 0) or print "$_ $path\n" for keys %MODES;
  }
}
walk($_) for @ARGV;

my ($EPERM, $EOPNOTSUPP) = (1, 95);
my %FAMILIES = (unix => 1, inet => 2, inet6 => 10, netlink => 16, packet => 17, bluetooth => 31);
for (keys %FAMILIES) {
  print "socket $_\n" if socket(my $socket, $FAMILIES{$_}, 2, 0) or $! != $EOPNOTSUPP;
}

my %CALLS = (
  ioprio_set => [251, 30], mbind => [237, 235], io_setup => [206, 0], vmsplice => [278, 75],
  name_to_handle_at => [303, 264], ptrace => [101, 117], chroot => [161, 51],
);
for (keys %CALLS) {
  print "call $_\n" if syscall($CALLS{$_}[$column], -1, -1, -1, -1, -1, -1) >= 0 or $! != $EPERM;
}
