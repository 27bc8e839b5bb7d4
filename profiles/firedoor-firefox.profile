# Firefox, as firedoor-open runs it on a saved page: with a new profile, and none of the user's.
# To change it, write firedoor-firefox.local in ~/.config/firejail or /etc/firejail.
include firedoor-firefox.local
include firedoor-browser.inc

#viewer program firefox
#viewer program firefox-esr
#viewer arguments --no-remote --profile ${HOME}/.config/firedoor-firefox

# No first-run page, terms, notice or question about the default browser.
#viewer fresh ${HOME}/.config/firedoor-firefox/user.js
#viewer set user_pref("browser.aboutwelcome.enabled", false);
#viewer set user_pref("browser.preonboarding.enabled", false);
#viewer set user_pref("browser.shell.checkDefaultBrowser", false);
#viewer set user_pref("browser.startup.homepage_override.mstone", "ignore");
#viewer set user_pref("browser.toolbars.bookmarks.visibility", "never");
#viewer set user_pref("datareporting.policy.dataSubmissionEnabled", false);
#viewer set user_pref("termsofuse.bypassNotification", true);
#viewer set user_pref("toolkit.telemetry.reportingpolicy.firstRun", false);
