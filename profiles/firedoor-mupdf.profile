# MuPDF, as firedoor-open runs it.
# To change it, write firedoor-mupdf.local in ~/.config/firejail or /etc/firejail.
include firedoor-mupdf.local
include firedoor-viewer.inc

#viewer program mupdf
#viewer program mupdf-x11
#viewer program mupdf-gl
#viewer display x11
#viewer one-file

no3d
nosound
