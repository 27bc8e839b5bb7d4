# Evince, as firedoor-open runs it.
# To change it, write firedoor-evince.local in ~/.config/firejail or /etc/firejail.
include firedoor-evince.local
include firedoor-gtk.inc

#viewer dconf /org/gnome/evince/
whitelist-ro ${HOME}/.config/evince/accels

no3d
nosound
