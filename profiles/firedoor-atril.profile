# Atril, as firedoor-open runs it.
# To change it, write firedoor-atril.local in ~/.config/firejail or /etc/firejail.
include firedoor-atril.local
include firedoor-generic.local
include firedoor-gtk.inc

# Without a bus it ends at once.
#viewer bus org.mate.atril.Daemon
#viewer dconf /org/mate/atril/
#viewer copy ${HOME}/.config/atril/atril_toolbar.xml

no3d
nosound
