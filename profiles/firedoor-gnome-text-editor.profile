# GNOME Text Editor, as firedoor-open runs it.
# To change it, write firedoor-gnome-text-editor.local in ~/.config/firejail or /etc/firejail.
include firedoor-gnome-text-editor.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer dconf /org/gnome/TextEditor/

# Else it closes without asking, and keeps unsaved text in a draft that vanishes with the sandbox.
#viewer set [org/gnome/TextEditor] restore-session=false

no3d
nosound
