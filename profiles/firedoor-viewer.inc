# What every viewer's profile shares. Firedoor adds the opened files, the display, and the walls around all the rest.
# To change it for all viewers, write firedoor-viewer.local in ~/.config/firejail or /etc/firejail.
include firedoor-viewer.local

# Fonts.
whitelist-ro ${HOME}/.fonts
whitelist-ro ${HOME}/.fonts.conf
whitelist-ro ${HOME}/.config/fontconfig
whitelist-ro ${HOME}/.local/share/fonts
whitelist-ro ${HOME}/.cache/fontconfig
whitelist-ro /var/cache/fontconfig
whitelist-ro /var/lib/ghostscript

# Icons, cursors and themes. Of GTK's folders only the looks: the bookmarks there name the user's folders and servers.
whitelist-ro ${HOME}/.icons
whitelist-ro ${HOME}/.themes
whitelist-ro ${HOME}/.local/share/icons
whitelist-ro ${HOME}/.local/share/themes
whitelist-ro ${HOME}/.gtkrc-2.0
whitelist-ro ${HOME}/.config/gtk-3.0/settings.ini
whitelist-ro ${HOME}/.config/gtk-3.0/*.css
whitelist-ro ${HOME}/.config/gtk-4.0/settings.ini
whitelist-ro ${HOME}/.config/gtk-4.0/*.css
whitelist-ro ${HOME}/.config/kdeglobals
whitelist-ro ${HOME}/.config/kdedefaults
whitelist-ro ${HOME}/.config/Kvantum
whitelist-ro ${HOME}/.config/qt5ct
whitelist-ro ${HOME}/.config/qt6ct

# "Open with" would start a program in here, without its settings, and end it with the viewer.
blacklist /usr/share/applications
blacklist /usr/local/share/applications

net none
protocol unix
dbus-user none
dbus-system none
ipc-namespace

caps.drop all
nonewprivs
noroot
nogroups
seccomp
restrict-namespaces

private-dev
nodvd
noinput
notv
nou2f
novideo

# Without these, toolkits wait for or complain of the services that are out of reach.
env NO_AT_BRIDGE=1
env GSETTINGS_BACKEND=memory
env GIO_USE_VFS=local
env KDE_HOME_READONLY=1
