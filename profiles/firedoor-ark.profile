# Ark, as firedoor-open runs it.
# To change it, write firedoor-ark.local in ~/.config/firejail or /etc/firejail.
include firedoor-ark.local
include firedoor-viewer.inc

#viewer one-file
#viewer copy ${HOME}/.config/arkrc
#viewer omit *Recent*
#viewer omit *History*
whitelist-ro ${HOME}/.local/share/kxmlgui5/ark

no3d
nosound
