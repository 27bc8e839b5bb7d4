# MuPDF, as firedoor-open runs it.
# To change it, write firedoor-mupdf.local in ~/.config/firejail or /etc/firejail.
include firedoor-mupdf.local
include firedoor-viewer.inc

no3d
nosound
