# feh, as firedoor-open runs it.
# To change it, write firedoor-feh.local in ~/.config/firejail or /etc/firejail.
include firedoor-feh.local
include firedoor-viewer.inc

#viewer folder
#viewer display x11

whitelist-ro ${HOME}/.config/feh

no3d
nosound
