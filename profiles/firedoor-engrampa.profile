# Engrampa, as firedoor-open runs it.
# To change it, write firedoor-engrampa.local in ~/.config/firejail or /etc/firejail.
include firedoor-engrampa.local

# A file of the archive is shown by another program, in this same sandbox.
noblacklist /usr/share/applications
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/mate/engrampa/
#viewer omit [org/mate/engrampa/dialogs/add] *

no3d
nosound
