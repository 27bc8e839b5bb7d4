# imv, as firedoor-open runs it. It draws with OpenGL, and so keeps the graphics card.
# To change it, write firedoor-imv.local in ~/.config/firejail or /etc/firejail.
include firedoor-imv.local
include firedoor-viewer.inc

# On Debian, the command "imv" belongs to a tool that renames files.
#viewer folder
#viewer program imv-wayland wayland
#viewer program imv-x11 x11
#viewer program imv

whitelist-ro ${HOME}/.config/imv

nosound
