# Ristretto, as firedoor-open runs it.
# To change it, write firedoor-ristretto.local in ~/.config/firejail or /etc/firejail.
include firedoor-ristretto.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer bus org.xfce.Xfconf
#viewer copy ${HOME}/.config/xfce4/xfconf/xfce-perchannel-xml/ristretto.xml
#viewer omit <property name="file" *
#viewer initial <channel name="ristretto" version="1.0">
#viewer initial </channel>

# The thumbnailer is a service that the sandbox does not have.
#viewer set <property name="errors" type="empty"><property name="missing-thumbnailer" type="bool" value="false"/></property>
#viewer set <property name="window" type="empty"><property name="thumbnails" type="empty"><property name="show" type="bool" value="false"/></property></property>

no3d
nosound
