/** The stock files that firejail has dropped, and those that have their lines today. */
export const RETIRED_INCLUDES: ReadonlyMap<string, readonly string[]> = new Map([
  ["disable-history.inc", ["disable-common.inc"]],
  ["disable-mgmt.inc", ["disable-common.inc"]],
  ["disable-secret.inc", ["disable-common.inc"]],
  ["disable-terminals.inc", ["disable-common.inc"]],
  ["disable-passwdmgr.inc", ["disable-common.inc", "disable-programs.inc"]],
  ["archiver-common.inc", ["archiver-common.profile"]],
  ["chromium-common-hardened.inc", ["chromium-common-hardened.inc.profile"]],
  ["feh-network.inc", ["feh-network.inc.profile"]],
  ["firefox-common-addons.inc", ["firefox-common-addons.profile"]],
  ["softmaker-common.inc", ["softmaker-common.profile"]],
  ["whitelist-players.inc", ["whitelist-player-common.inc"]],
]);
