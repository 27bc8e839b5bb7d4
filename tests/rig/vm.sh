#!/bin/sh
# Usage, as root: vm.sh FOLDER
# Fills FOLDER with the kernel, initrd and disk of a virtual machine with systemd and version 2 of control groups, and
# installs QEMU. The packages come from this machine's Debian mirror, under Debian's own signed index.
set -eu
packages="linux-image-cloud-amd64 initramfs-tools systemd-sysv udev dbus dbus-user-session libpam-systemd firejail
  python3-minimal iproute2 iptables procps"
umask 022

command -v qemu-system-x86_64 > /dev/null ||
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends qemu-system-x86 > /dev/null

# While it is built, the root holds setuid programs, so no other user may reach it.
mkdir -p "$1"
folder=$(realpath "$1")
chmod 700 "$folder"
exec 9> "$folder/lock"
flock 9
[ "$(cat "$folder/complete" 2>/dev/null)" != "$packages" ] || exit 0

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
uri=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" 'Component: main' 'Identifier: Packages' | head -n 1)
uri=${uri:-http://deb.debian.org/debian/}
root=$folder/root
echo "vm.sh: installing a virtual machine for the tests into $folder" >&2
rm -rf --one-file-system "$folder/complete" "$folder/disk" "$root"

# In its own namespaces, an interrupted installation leaves no mounts or processes behind.
unshare --mount --pid --fork --kill-child --mount-proc \
  mmdebstrap --quiet --mode=root --variant=essential --include="$(echo "$packages" | xargs)" \
  --dpkgopt=force-unsafe-io --aptopt='Acquire::Retries "3"' \
  "$suite" "$root" "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $uri $suite main"

# The machine unpacks its second disk, which is a tar archive, and runs the script in that.
cat > "$root/etc/systemd/system/job.service" <<'END'
[Unit]
Wants=systemd-logind.service dbus.service systemd-user-sessions.service
After=systemd-logind.service dbus.service systemd-user-sessions.service
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate
[Service]
Type=oneshot
ExecStart=/bin/tar -xf /dev/vdb -C /
ExecStart=/bin/bash /job
StandardOutput=file:/dev/ttyS1
END
printf '127.0.0.1 localhost\n' > "$root/etc/hosts"

mv "$root"/boot/vmlinuz-* "$folder/kernel"
mv "$root"/boot/initrd.img-* "$folder/initrd"
mke2fs -q -t ext4 -d "$root" "$folder/disk" 2G > /dev/null
rm -rf --one-file-system "$root"
echo "$packages" > "$folder/complete"
