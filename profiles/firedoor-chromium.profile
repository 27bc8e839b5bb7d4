# Chromium, as firedoor-open runs it on a saved page: with a new profile, and none of the user's.
# To change it, write firedoor-chromium.local in ~/.config/firejail or /etc/firejail.
include firedoor-chromium.local
include firedoor-browser.inc

#viewer program chromium
#viewer program chromium-browser
#viewer arguments --no-first-run --no-default-browser-check --disable-search-engine-choice-screen
#viewer arguments --allow-browser-signin=false --password-store=basic --ozone-platform-hint=auto
