# Eye of MATE, as firedoor-open runs it.
# To change it, write firedoor-eom.local in ~/.config/firejail or /etc/firejail.
include firedoor-eom.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/mate/eom/

no3d
nosound
