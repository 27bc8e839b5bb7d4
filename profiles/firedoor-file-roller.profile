# File Roller, as firedoor-open runs it.
# To change it, write firedoor-file-roller.local in ~/.config/firejail or /etc/firejail.
include firedoor-file-roller.local

# A file of the archive is shown by another program, in this same sandbox.
noblacklist /usr/share/applications
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/gnome/file-roller/
#viewer omit [org/gnome/file-roller/dialogs/add] *

no3d
nosound
