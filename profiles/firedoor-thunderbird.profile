# Thunderbird, as firedoor-open runs it on a saved message: with none of the user's mail.
# To change it, write firedoor-thunderbird.local in ~/.config/firejail or /etc/firejail.
include firedoor-thunderbird.local
include firedoor-browser.inc

# It insists on a folder for profiles, and cannot make one in home.
env MOZ_APP_DATA=/dev/shm/thunderbird

#viewer one-file
#viewer arguments --no-remote --profile ${HOME}/.config/firedoor-thunderbird

# With an empty local account, it does not ask for one.
#viewer fresh ${HOME}/.config/firedoor-thunderbird/user.js
#viewer set user_pref("mail.accountmanager.accounts", "account1");
#viewer set user_pref("mail.accountmanager.localfoldersserver", "server1");
#viewer set user_pref("mail.account.account1.server", "server1");
#viewer set user_pref("mail.server.server1.type", "none");
#viewer set user_pref("mail.server.server1.hostname", "Local Folders");
#viewer set user_pref("mail.server.server1.userName", "nobody");
#viewer set user_pref("mail.provider.suppress_dialog_on_startup", true);
#viewer set user_pref("mail.shell.checkDefaultClient", false);
#viewer set user_pref("mailnews.start_page.enabled", false);
#viewer set user_pref("datareporting.policy.dataSubmissionEnabled", false);
#viewer set user_pref("mail.rights.version", 1);

# The message in a tab, or there would be an empty main window too.
#viewer set user_pref("mail.openMessageBehavior", 2);
