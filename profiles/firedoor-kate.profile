# Kate, as firedoor-open runs it.
# To change it, write firedoor-kate.local in ~/.config/firejail or /etc/firejail.
include firedoor-kate.local
include firedoor-viewer.inc

# It would go into the background, which ends the sandbox, or ask which session to open.
#viewer arguments --block --startanon

#viewer copy ${HOME}/.config/katerc
#viewer omit *Recent*
#viewer omit *History*
#viewer omit *Last Session=*
whitelist-ro ${HOME}/.local/share/kxmlgui5/kate
whitelist-ro ${HOME}/.local/share/kxmlgui5/katepart
whitelist-ro ${HOME}/.local/share/org.kde.syntax-highlighting

no3d
nosound
