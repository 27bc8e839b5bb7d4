# Pluma, as firedoor-open runs it.
# To change it, write firedoor-pluma.local in ~/.config/firejail or /etc/firejail.
include firedoor-pluma.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/mate/pluma/
whitelist-ro ${HOME}/.config/pluma/styles

no3d
nosound
