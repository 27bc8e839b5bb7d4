#!/bin/sh
# Usage, as root: debian13.sh FOLDER [PACKAGE]...
# Makes FOLDER/root a Debian 13 system whose coreutils are uutils, as a BASE for machine.sh. The packages come from
# this machine's Debian mirror, under Debian's own signed index.
set -eu
packages="firejail firejail-profiles sway grim wl-clipboard wayland-utils foot zathura zathura-pdf-poppler imv
  fonts-dejavu-core rust-coreutils iproute2 iptables file shared-mime-info xdg-dbus-proxy xdg-utils dbus procps perl
  curl lighttpd python3 strace bubblewrap"
umask 022

# The root holds setuid programs that get no updates, so no other user may reach it.
mkdir -p "$1"
folder=$(realpath "$1")
shift
packages="$packages${*:+ $*}"
chmod 700 "$folder"
exec 9> "$folder/lock"
flock 9
[ "$(cat "$folder/complete" 2>/dev/null)" != "$packages" ] || exit 0

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
uri=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" 'Component: main' 'Identifier: Packages' | head -n 1)
uri=${uri:-http://deb.debian.org/debian/}
root=$folder/root
echo "debian13.sh: installing Debian 13 for the tests into $root" >&2
rm -rf --one-file-system "$folder/complete" "$root"

# In its own namespaces, an interrupted installation leaves no mounts or processes behind.
unshare --mount --pid --fork --kill-child --mount-proc \
  mmdebstrap --quiet --mode=root --variant=apt --include="$(echo "$packages" | xargs)" \
  --dpkgopt=force-unsafe-io --aptopt='Acquire::Retries "3"' \
  trixie "$root" "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $uri trixie main"

# As on Ubuntu 25.10: /usr/bin/NAME is a link to one of the names of a single program, and GNU's is /usr/bin/gnuNAME.
uutils=usr/lib/cargo/bin/coreutils
for path in "$root/$uutils"/*; do
  name=${path##*/}
  grep -qx "/usr/bin/$(echo "$name" | sed 's/\[/\\[/')" "$root/var/lib/dpkg/info/coreutils.list" || continue
  ln -f "$root/usr/bin/coreutils" "$path"
  mv "$root/usr/bin/$name" "$root/usr/bin/gnu$name"
  ln -s "/$uutils/$name" "$root/usr/bin/$name"
done

printf '127.0.0.1 localhost\n::1 localhost\n' > "$root/etc/hosts"
sync --file-system "$root"
echo "$packages" > "$folder/complete"
