# Mousepad, as firedoor-open runs it.
# To change it, write firedoor-mousepad.local in ~/.config/firejail or /etc/firejail.
include firedoor-mousepad.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/xfce/mousepad/
#viewer omit * session=*

# Else it closes without asking, and keeps unsaved text in a draft that vanishes with the sandbox.
#viewer set [org/xfce/mousepad/preferences/file] session-restore='never'

no3d
nosound
