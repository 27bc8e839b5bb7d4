# Xarchiver, as firedoor-open runs it.
# To change it, write firedoor-xarchiver.local in ~/.config/firejail or /etc/firejail.
include firedoor-xarchiver.local
include firedoor-generic.local
include firedoor-gtk.inc

# It ends at once without a place for its socket.
#viewer tmp
#viewer one-file
#viewer copy ${HOME}/.config/xarchiver/xarchiverrc
#viewer omit * preferred_extract_dir=*

no3d
nosound
