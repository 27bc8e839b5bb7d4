# KWrite, as firedoor-open runs it.
# To change it, write firedoor-kwrite.local in ~/.config/firejail or /etc/firejail.
include firedoor-kwrite.local
include firedoor-viewer.inc

#viewer copy ${HOME}/.config/kwriterc
#viewer omit *Recent*
#viewer omit *History*
whitelist-ro ${HOME}/.local/share/kxmlgui5/kwrite
whitelist-ro ${HOME}/.local/share/kxmlgui5/katepart
whitelist-ro ${HOME}/.local/share/org.kde.syntax-highlighting

no3d
nosound
