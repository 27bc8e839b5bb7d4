# mpv, as firedoor-open runs it. It keeps the graphics card and sound.
# To change it, write firedoor-mpv.local in ~/.config/firejail or /etc/firejail.
include firedoor-mpv.local
include firedoor-viewer.inc

#viewer folder
#viewer console

# Not the whole folder: watch_later and scripts' data there tell what else was played.
whitelist-ro ${HOME}/.config/mpv/*.conf
whitelist-ro ${HOME}/.config/mpv/fonts
whitelist-ro ${HOME}/.config/mpv/scripts
whitelist-ro ${HOME}/.config/mpv/script-opts
whitelist-ro ${HOME}/.config/mpv/shaders

# The sound server: PulseAudio, or PipeWire in its stead. "nosound" in the .local file closes it.
whitelist-ro ${RUNUSER}/pulse/native
