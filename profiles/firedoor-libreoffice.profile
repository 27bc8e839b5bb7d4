# LibreOffice, as firedoor-open runs it.
# To change it, write firedoor-libreoffice.local in ~/.config/firejail or /etc/firejail.
include firedoor-libreoffice.local
include firedoor-generic.local
include firedoor-gtk.inc

#viewer program libreoffice
#viewer program soffice
#viewer program loffice
#viewer program lowriter
#viewer program localc
#viewer program loimpress
#viewer program lodraw
#viewer program lomath
#viewer program loweb
#viewer program lobase

# It does not start without a place for its socket.
#viewer tmp
#viewer arguments --nologo --norestore

whitelist-ro ${HOME}/.config/libreoffice/4/user/autocorr
whitelist-ro ${HOME}/.config/libreoffice/4/user/config/soffice.cfg
whitelist-ro ${HOME}/.config/libreoffice/4/user/wordbook

# This file also has the recent documents with their pictures, the user's address, and passwords.
#viewer copy ${HOME}/.config/libreoffice/4/user/registrymodifications.xcu
#viewer keep <?xml *
#viewer keep <oor:items *
#viewer keep </oor:items>
#viewer keep <item oor:path="/org.openoffice.Office.Accelerators*
#viewer keep <item oor:path="/org.openoffice.Office.Calc*
#viewer keep <item oor:path="/org.openoffice.Office.Draw*
#viewer keep <item oor:path="/org.openoffice.Office.Impress*
#viewer keep <item oor:path="/org.openoffice.Office.Math*
#viewer keep <item oor:path="/org.openoffice.Office.Writer*
#viewer keep <item oor:path="/org.openoffice.Office.UI*
#viewer keep <item oor:path="/org.openoffice.Office.Linguistic/General*
#viewer keep <item oor:path="/org.openoffice.Office.Linguistic/SpellChecking*
#viewer keep <item oor:path="/org.openoffice.Office.Common/Accessibility*
#viewer keep <item oor:path="/org.openoffice.Office.Common/Appearance*
#viewer keep <item oor:path="/org.openoffice.Office.Common/AutoCorrect*
#viewer keep <item oor:path="/org.openoffice.Office.Common/Font*
#viewer keep <item oor:path="/org.openoffice.Office.Common/I18N*
#viewer keep <item oor:path="/org.openoffice.Office.Common/Misc*
#viewer keep <item oor:path="/org.openoffice.Office.Common/Save*
#viewer keep <item oor:path="/org.openoffice.Office.Common/Security*
#viewer keep <item oor:path="/org.openoffice.Office.Common/View*
#viewer keep <item oor:path="/org.openoffice.Setup/L10N*
#viewer keep <item oor:path="/org.openoffice.Setup/Office/Factories*
#viewer omit *MailMerge*
#viewer omit *LastDirectory*
#viewer omit *FilePickerPlaces*
#viewer initial <oor:items xmlns:oor="http://openoffice.org/2001/registry">
#viewer initial </oor:items>

# No tip of the day, and no bar about a new version or donations.
#viewer set <item oor:path="/org.openoffice.Office.Common/Misc"><prop oor:name="ShowTipOfTheDay"><value>false</value></prop></item>
#viewer set <item oor:path="/org.openoffice.Office.Common/Misc"><prop oor:name="FirstRun"><value>false</value></prop></item>
#viewer set <item oor:path="/org.openoffice.Setup/Product"><prop oor:name="ooSetupLastVersion"><value>99.0</value></prop></item>

no3d
nosound
