# Eye of GNOME, as firedoor-open runs it.
# To change it, write firedoor-eog.local in ~/.config/firejail or /etc/firejail.
include firedoor-eog.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/gnome/eog/

no3d
nosound
