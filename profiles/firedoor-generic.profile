# Any other program, as firedoor-open runs it. It also reads firedoor-PROGRAM.local.
# To change it, write firedoor-generic.local in ~/.config/firejail or /etc/firejail.
include firedoor-generic.local
include firedoor-viewer.inc

no3d
nosound
