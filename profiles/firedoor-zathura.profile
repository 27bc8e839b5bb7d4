# zathura, as firedoor-open runs it.
# To change it, write firedoor-zathura.local in ~/.config/firejail or /etc/firejail.
include firedoor-zathura.local
include firedoor-viewer.inc

whitelist-ro ${HOME}/.config/zathura

no3d
nosound
