#!/bin/sh
# Usage, as root: machine.sh LOCAL COMMAND [ARG...]
# Runs COMMAND on a throwaway machine: this one's /usr, /etc and /var with every change kept in memory, the folder
# LOCAL as /usr/local, nothing else on its disks, and no network but loopback. The checkout is at /opt/src, what
# mirror.sh has fetched at /opt/mirror, what released.sh has unpacked at /opt/released, what vm.sh has built at
# /opt/vm, and what containers.sh has fetched at /opt/containers, all read-only.
# With BASE, the machine is made from that root, and LOCAL holds changes to any of its folders. PACKAGE names a file
# that appears as /opt/firedoor.deb.
# An empty LOCAL is filled by this run. Later runs leave it as it is.
set -eu
if [ "${1:-}" != --inside ]; then exec unshare --mount --net --ipc --uts "$0" --inside "$@"; fi
local=$(realpath "$2")
shift 2
checkout=$(realpath "$(dirname "$0")/../..")
deno=$(realpath "$(command -v "${DENO:-deno}")")
cache=${DENO_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/deno}
mirror=${MIRROR:-${XDG_CACHE_HOME:-$HOME/.cache}/firedoor/mirror}
released=${RELEASED:-${XDG_CACHE_HOME:-$HOME/.cache}/firedoor/released}
vm=${VM:-${XDG_CACHE_HOME:-$HOME/.cache}/firedoor/vm}
containers=${CONTAINERS:-${XDG_CACHE_HOME:-$HOME/.cache}/firedoor/containers}
base=${BASE:-}
if [ -z "$(ls -A "$local")" ]; then filling=true; else filling=false; fi
umask 022

scratch=$local.mnt
mkdir -p "$scratch"
mount -t tmpfs -o mode=755 tmpfs "$scratch"
root=$scratch/root
mkdir "$root"
mount -t tmpfs -o mode=755 tmpfs "$root"
# Usage: overlay LOWER TARGET [FOLDER_FOR_CHANGES]
overlay() {
  layer=${3:-$(mktemp -d "$scratch/XXXXXX")}
  mkdir -p "$layer/upper" "$layer/work" "$root$2"
  mount -t overlay -o "lowerdir=$1,upperdir=$layer/upper,workdir=$layer/work" overlay "$root$2"
}
for folder in /usr /etc /var /bin /sbin /lib /lib32 /lib64 /libx32; do
  if [ -L "$base$folder" ]; then cp -P "$base$folder" "$root"
  elif [ ! -d "$base$folder" ]; then continue
  elif [ -z "$base" ]; then overlay $folder $folder
  elif $filling; then overlay "$base$folder" $folder "$local$folder"
  else overlay "$local$folder/upper:$base$folder" $folder
  fi
done
cd "$root"
mkdir -p dev proc sys home mnt media srv data root run/user run/lock tmp opt/src opt/mirror opt/released opt/vm opt/containers opt/deno/bin old
chmod 700 root
chmod 1777 tmp
if [ -z "$base" ]; then
  if $filling; then mount --bind "$local" usr/local; else overlay "$local" /usr/local; fi
fi
overlay "$cache" /opt/deno/cache
touch opt/deno/bin/deno
mount --bind -o ro "$deno" opt/deno/bin/deno
mount --bind -o ro "$checkout" opt/src
[ ! -d "$mirror" ] || mount --bind -o ro "$mirror" opt/mirror
[ ! -d "$released" ] || mount --bind -o ro "$released" opt/released
[ ! -f "$vm/complete" ] || mount --bind -o ro "$vm" opt/vm
[ ! -f "$containers/complete" ] || mount --bind -o ro "$containers" opt/containers
[ -z "${PACKAGE:-}" ] || cp "$PACKAGE" opt/firedoor.deb
mount --rbind /dev dev
mount -t tmpfs tmpfs dev/shm
mount -t tmpfs tmpfs var/tmp
mount -t proc proc proc
mount -t sysfs sysfs sys
pivot_root . old
hash -r
umount -l /old
rmdir /old
ip link set lo up

# The machine's own choices would change what the tests see.
rm -rf /etc/firedoor /etc/firejail/*.local /etc/firejail/firejail.users
cd /opt/src
exec env -i PATH=/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin:/opt/deno/bin HOME=/root LANG=C.UTF-8 NO_COLOR=1 \
  DENO_DIR=/opt/deno/cache DENO_NO_UPDATE_CHECK=1 THROWAWAY_MACHINE="${THROWAWAY_MACHINE:-bundle}" \
  FULL_SWEEP="${FULL_SWEEP:-}" "$@"
