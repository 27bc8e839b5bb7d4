# Loupe, as firedoor-open runs it.
# To change it, write firedoor-loupe.local in ~/.config/firejail or /etc/firejail.
include firedoor-loupe.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/gnome/Loupe/

no3d
nosound
