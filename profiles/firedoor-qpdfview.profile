# qpdfview, as firedoor-open runs it.
# To change it, write firedoor-qpdfview.local in ~/.config/firejail or /etc/firejail.
include firedoor-qpdfview.local
include firedoor-viewer.inc

# Its database stays hidden: it has the bookmarks and tabs of other files.
#viewer copy ${HOME}/.config/qpdfview/qpdfview.conf
#viewer omit *recentlyUsed=*
#viewer omit *Path=*
#viewer copy ${HOME}/.config/qpdfview/shortcuts.conf
#viewer copy ${HOME}/.config/qpdfview/pdf-plugin.conf

no3d
nosound
