# Okular, as firedoor-open runs it.
# To change it, write firedoor-okular.local in ~/.config/firejail or /etc/firejail.
include firedoor-okular.local
include firedoor-viewer.inc

# okularrc stays hidden: it lists the files that were opened lately.
whitelist-ro ${HOME}/.config/okularpartrc
whitelist-ro ${HOME}/.local/share/kxmlgui5/okular

no3d
nosound
