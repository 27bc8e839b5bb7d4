# Evince, as firedoor-open runs it.
# To change it, write firedoor-evince.local in ~/.config/firejail or /etc/firejail.
include firedoor-evince.local
include firedoor-viewer.inc

# Its preferences stay hidden: they lie in one database with those of every other GNOME program.
whitelist-ro ${HOME}/.config/evince/accels

no3d
nosound
