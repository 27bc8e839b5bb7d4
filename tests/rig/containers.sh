#!/bin/sh
# Usage, as root: containers.sh FOLDER
# Fills FOLDER with the files of Debian's Podman, Docker and registry, and with a Debian root for an image. The packages
# come from this machine's Debian mirror. None is installed here: containers.ts unpacks them on a throwaway machine.
set -eu
packages="podman conmon crun uidmap libsubid4 golang-github-containers-common golang-github-containers-image
  containernetworking-plugins docker.io containerd runc rootlesskit docker-registry"
in_image="procps curl python3-minimal busybox"
umask 022

# The packages hold setuid programs that get no updates, so no other user may reach them.
mkdir -p "$1"
folder=$(realpath "$1")
chmod 700 "$folder"
exec 9> "$folder/lock"
flock 9
[ "$(cat "$folder/complete" 2>/dev/null)" != "$packages $in_image" ] || exit 0

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
uri=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" 'Component: main' 'Identifier: Packages' | head -n 1)
uri=${uri:-http://deb.debian.org/debian/}
echo "containers.sh: fetching the container engines and an image for the tests into $folder" >&2
cd "$folder"
rm -rf complete engines debs root.tar

mkdir debs
# shellcheck disable=SC2086
(cd debs && apt-get download -qq -o Acquire::Retries=3 -o APT::Sandbox::User=root $packages)
for deb in debs/*.deb; do dpkg-deb --extract "$deb" engines; done
rm -rf debs engines/lib engines/usr/share/doc engines/usr/share/man

# In its own namespaces, an interrupted installation leaves no mounts or processes behind.
unshare --mount --pid --fork --kill-child --mount-proc \
  mmdebstrap --quiet --mode=root --variant=essential --include="$in_image" \
  --dpkgopt=force-unsafe-io --aptopt='Acquire::Retries "3"' \
  --customize-hook='rm -rf "$1"/usr/share/doc "$1"/usr/share/man "$1"/usr/share/locale' \
  "$suite" root.tar "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $uri $suite main"

echo "$packages $in_image" > complete
