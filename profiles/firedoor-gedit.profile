# gedit, as firedoor-open runs it.
# To change it, write firedoor-gedit.local in ~/.config/firejail or /etc/firejail.
include firedoor-gedit.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/gnome/gedit/
whitelist-ro ${HOME}/.local/share/gedit/styles

no3d
nosound
