# What the profiles of browsers and Thunderbird share.
#
# They confine each page in a sandbox of their own, made of a user namespace and a chroot, which
# other viewers may not make. Chromium does not start without them, and Firefox goes on with less.
ignore restrict-namespaces
seccomp !chroot

include firedoor-viewer.inc

# Under the save rule, home is the folder that is delivered. They would make a Downloads folder in it.
#viewer fresh ${HOME}/.config/user-dirs.dirs
#viewer set XDG_DOWNLOAD_DIR="$HOME/."

no3d
nosound
