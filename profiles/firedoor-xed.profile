# Xed, as firedoor-open runs it.
# To change it, write firedoor-xed.local in ~/.config/firejail or /etc/firejail.
include firedoor-xed.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/x/editor/
whitelist-ro ${HOME}/.local/share/xed/styles

no3d
nosound
