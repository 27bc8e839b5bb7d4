# Celluloid, as firedoor-open runs it. It keeps the graphics card and sound.
# To change it, write firedoor-celluloid.local in ~/.config/firejail or /etc/firejail.
include firedoor-celluloid.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer folder
#viewer bus
#viewer dconf /io/github/celluloid-player/celluloid/
whitelist-ro ${HOME}/.config/celluloid/scripts
whitelist-ro ${HOME}/.config/celluloid/script-opts

# The sound server: PulseAudio, or PipeWire in its stead. "nosound" in the .local file closes it.
whitelist-ro ${RUNUSER}/pulse/native
