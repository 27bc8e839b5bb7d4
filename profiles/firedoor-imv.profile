# imv, as firedoor-open runs it. It draws with OpenGL, and so keeps the graphics card.
# To change it, write firedoor-imv.local in ~/.config/firejail or /etc/firejail.
include firedoor-imv.local
include firedoor-viewer.inc

whitelist-ro ${HOME}/.config/imv

nosound
