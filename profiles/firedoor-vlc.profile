# VLC, as firedoor-open runs it. It keeps the graphics card and sound.
# To change it, write firedoor-vlc.local in ~/.config/firejail or /etc/firejail.
include firedoor-vlc.local
include firedoor-viewer.inc

# VLC 3 has no window for video on Wayland.
#viewer folder
#viewer display x11

# Nearly all of this file is comments. It also holds the logins for proxies and streams.
#viewer copy ${HOME}/.config/vlc/vlcrc
#viewer omit #*
#viewer omit *password=*
#viewer omit *pwd=*
#viewer omit *user=*
#viewer omit *username=*
#viewer omit *://*
#viewer set qt-privacy-ask=0
#viewer set metadata-network-access=0
#viewer copy ${HOME}/.config/vlc/vlc-qt-interface.conf
#viewer keep [MainWindow] *
#viewer keep [FullScreen] *

# The sound server: PulseAudio, or PipeWire in its stead. "nosound" in the .local file closes it.
whitelist-ro ${RUNUSER}/pulse/native
