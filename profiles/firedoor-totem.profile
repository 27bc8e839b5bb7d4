# Totem (GNOME Videos), as firedoor-open runs it. It keeps the graphics card and sound.
# To change it, write firedoor-totem.local in ~/.config/firejail or /etc/firejail.
include firedoor-totem.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer bus
#viewer dconf /org/gnome/Totem/
#viewer omit * filesystem-paths=*

# The sound server: PulseAudio, or PipeWire in its stead. "nosound" in the .local file closes it.
whitelist-ro ${RUNUSER}/pulse/native
