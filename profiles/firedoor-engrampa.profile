# Engrampa, as firedoor-open runs it.
# To change it, write firedoor-engrampa.local in ~/.config/firejail or /etc/firejail.
include firedoor-engrampa.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/mate/engrampa/
#viewer omit [org/mate/engrampa/dialogs/add] *

no3d
nosound
