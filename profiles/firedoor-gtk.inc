# What the profiles of GTK programs share, in place of firedoor-viewer.inc.
include firedoor-viewer.inc

# Else GTK 4 complains that the accessibility bus is out of reach.
env GTK_A11Y=none

# The desktop's theme, fonts and window buttons, and the looks of the file dialog.
#viewer dconf /org/gnome/desktop/interface/ /org/gnome/desktop/a11y/interface/ /org/gnome/desktop/wm/preferences/
#viewer dconf /org/mate/desktop/interface/ /org/x/apps/portal/
#viewer dconf /org/gtk/settings/file-chooser/ /org/gtk/gtk4/settings/file-chooser/

# These also hold for the program's own keys.
#viewer omit *history*=*
#viewer omit *password*=*
#viewer omit *-uri=*
#viewer omit *-directory=*
#viewer omit * workspace-names=*
