#!/bin/sh
# Usage: mirror.sh FOLDER
# Fills FOLDER with the part of this machine's Debian mirror that the tests install in their chroots and containers,
# under Debian's own signed index. The tests serve it on loopback. No server is installed on this machine.
set -eu
mirror=$1
packages="?priority(required) apt usr-is-merged usrmerge cron lighttpd nginx apache2 postgresql postgresql-client
  php-fpm php-mysql php-redis mariadb-server redis-server logrotate
  systemd-sysv dbus firejail firejail-profiles iptables iproute2 file shared-mime-info xdg-dbus-proxy"

# Two runs at once would empty the folder under each other.
mkdir -p "$(dirname "$mirror")"
exec 9> "$mirror.lock"
flock 9
[ "$(cat "$mirror/complete" 2>/dev/null)" != "$packages" ] || exit 0

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
uri=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" 'Component: main' 'Identifier: Packages' | head -n 1)
uri=${uri:-http://deb.debian.org/debian/}
echo "mirror.sh: downloading the packages for the tests' chroots into $mirror" >&2
rm -rf "$mirror"
apt=$mirror/apt
index=$mirror/dists/$suite/main/binary-$(dpkg --print-architecture)
mkdir -p "$apt/lists/partial" "$apt/archives/partial" "$index"
touch "$apt/status"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $uri $suite main" > "$apt/sources.list"
get() {
  apt-get -qq -o "Dir::Etc::SourceList=$apt/sources.list" -o Dir::Etc::SourceParts=/dev/null -o "Dir::State=$apt" \
    -o "Dir::State::Status=$apt/status" -o "Dir::Cache=$apt" -o "APT::Sandbox::User=$(id -un)" \
    -o Acquire::Retries=3 -o Acquire::Languages=none -o APT::Install-Recommends=false "$@"
}
get update
cp "$apt"/lists/*InRelease "$mirror/dists/$suite/InRelease"
/usr/lib/apt/apt-helper cat-file "$apt"/lists/*_Packages* > "$index/Packages"
set -f
# shellcheck disable=SC2086
get install --print-uris $packages > "$apt/uris"
# shellcheck disable=SC2086
get install --download-only $packages
while read -r address file _; do
  path=$(echo "$address" | sed "s|.*/pool/|pool/|; s|'\$||; s|%2[bB]|+|g; s|%7[eE]|~|g")
  mkdir -p "$mirror/${path%/*}"
  mv "$apt/archives/$file" "$mirror/$path"
done < "$apt/uris"
rm -rf "$apt"
echo "$packages" > "$mirror/complete"
