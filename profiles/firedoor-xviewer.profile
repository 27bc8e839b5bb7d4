# Xviewer, as firedoor-open runs it.
# To change it, write firedoor-xviewer.local in ~/.config/firejail or /etc/firejail.
include firedoor-xviewer.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/x/viewer/

no3d
nosound
