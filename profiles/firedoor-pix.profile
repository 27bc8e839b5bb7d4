# Pix, as firedoor-open runs it.
# To change it, write firedoor-pix.local in ~/.config/firejail or /etc/firejail.
include firedoor-pix.local
include firedoor-generic.local
include firedoor-gtk.inc

# Not those of its tools, which keep places, captions and accounts.
#viewer dconf /org/x/pix/browser/ /org/x/pix/general/ /org/x/pix/image-viewer/
#viewer omit * startup-*

no3d
nosound
