# GIMP, as firedoor-open runs it.
# To change it, write firedoor-gimp.local in ~/.config/firejail or /etc/firejail.
include firedoor-gimp.local
include firedoor-viewer.inc

# GIMP 2 speaks only X11, and the plain name may be either version.
#viewer program gimp-3.0 wayland x11
#viewer program gimp-2.10
#viewer display x11
#viewer arguments --no-splash

# It writes these when it ends. The files "documents" and "action-history" stay hidden.
#viewer copy ${HOME}/.config/GIMP/2.10/gimprc
#viewer copy ${HOME}/.config/GIMP/2.10/menurc
#viewer copy ${HOME}/.config/GIMP/2.10/sessionrc
#viewer copy ${HOME}/.config/GIMP/2.10/toolrc
#viewer copy ${HOME}/.config/GIMP/3.0/gimprc
#viewer copy ${HOME}/.config/GIMP/3.0/shortcutsrc
#viewer copy ${HOME}/.config/GIMP/3.0/sessionrc
#viewer copy ${HOME}/.config/GIMP/3.0/toolrc

# Without this list, each start runs every plug-in once.
whitelist-ro ${HOME}/.config/GIMP/*/pluginrc
whitelist-ro ${HOME}/.config/GIMP/*/brushes
whitelist-ro ${HOME}/.config/GIMP/*/fonts
whitelist-ro ${HOME}/.config/GIMP/*/gradients
whitelist-ro ${HOME}/.config/GIMP/*/palettes
whitelist-ro ${HOME}/.config/GIMP/*/patterns
whitelist-ro ${HOME}/.config/GIMP/*/plug-ins
whitelist-ro ${HOME}/.config/GIMP/*/scripts
whitelist-ro ${HOME}/.config/GIMP/*/themes

no3d
nosound
