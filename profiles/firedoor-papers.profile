# Papers, as firedoor-open runs it.
# To change it, write firedoor-papers.local in ~/.config/firejail or /etc/firejail.
include firedoor-papers.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/gnome/papers/

no3d
nosound
