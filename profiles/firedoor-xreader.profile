# Xreader, as firedoor-open runs it.
# To change it, write firedoor-xreader.local in ~/.config/firejail or /etc/firejail.
include firedoor-xreader.local
include firedoor-generic.local
include firedoor-gtk.inc

# Without a bus, Atril ends at once, and this is made from Atril.
#viewer bus org.x.reader.Daemon
#viewer dconf /org/x/reader/

no3d
nosound
