# Parole, as firedoor-open runs it. It keeps the graphics card and sound.
# To change it, write firedoor-parole.local in ~/.config/firejail or /etc/firejail.
include firedoor-parole.local
include firedoor-generic.local
include firedoor-gtk.inc

# It waits for xdg-screensaver, which tries for ever to make a lock in /tmp.
#viewer tmp
#viewer display x11
#viewer bus org.xfce.Xfconf
#viewer copy ${HOME}/.config/xfce4/xfconf/xfce-perchannel-xml/parole.xml
#viewer omit <property name="folders" *

# The sound server: PulseAudio, or PipeWire in its stead. "nosound" in the .local file closes it.
whitelist-ro ${RUNUSER}/pulse/native
