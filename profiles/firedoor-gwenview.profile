# Gwenview, as firedoor-open runs it.
# To change it, write firedoor-gwenview.local in ~/.config/firejail or /etc/firejail.
include firedoor-gwenview.local
include firedoor-viewer.inc

#viewer copy ${HOME}/.config/gwenviewrc
#viewer omit *Recent*
#viewer omit *History*
whitelist-ro ${HOME}/.local/share/kxmlgui5/gwenview

no3d
nosound
