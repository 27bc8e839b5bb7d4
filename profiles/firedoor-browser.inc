# What the profiles of browsers and Thunderbird share.
#
# They confine each page in a sandbox of their own, made of a user namespace and a chroot, which
# other viewers may not make. Chromium does not start without them, and Firefox goes on with less.
ignore restrict-namespaces
seccomp !chroot

include firedoor-viewer.inc

no3d
nosound
