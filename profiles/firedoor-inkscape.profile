# Inkscape, as firedoor-open runs it.
# To change it, write firedoor-inkscape.local in ~/.config/firejail or /etc/firejail.
include firedoor-inkscape.local
include firedoor-viewer.inc

# preferences.xml stays hidden: the last searches and folders are among its attributes.
whitelist-ro ${HOME}/.config/inkscape/keys
whitelist-ro ${HOME}/.config/inkscape/fonts
whitelist-ro ${HOME}/.config/inkscape/palettes

no3d
nosound
