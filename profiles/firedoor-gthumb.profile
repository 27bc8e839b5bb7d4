# gThumb, as firedoor-open runs it.
# To change it, write firedoor-gthumb.local in ~/.config/firejail or /etc/firejail.
include firedoor-gthumb.local
include firedoor-generic.local
include firedoor-gtk.inc

# Not those of its tools, which keep places, captions and accounts.
#viewer dconf /org/gnome/gthumb/browser/ /org/gnome/gthumb/general/ /org/gnome/gthumb/image-viewer/
#viewer omit * startup-*

no3d
nosound
