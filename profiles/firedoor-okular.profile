# Okular, as firedoor-open runs it.
# To change it, write firedoor-okular.local in ~/.config/firejail or /etc/firejail.
include firedoor-okular.local
include firedoor-viewer.inc

# okularrc stays hidden: it lists the files that were opened lately.
whitelist-ro ${HOME}/.config/okularpartrc
whitelist-ro ${HOME}/.local/share/kxmlgui5/okular

# Okular draws without OpenGL, yet Qt would load the software driver, which takes a tenth of the start.
# The dialogs under "Share" are Qt Quick, which then has to be told to draw without it too.
env QT_XCB_GL_INTEGRATION=none
env QT_QUICK_BACKEND=software

no3d
nosound
