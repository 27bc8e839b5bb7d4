import { userConfig } from "../config/config_file.ts";
import { dataDirs } from "../mime_database/database.ts";

/** Where a desktop keeps its defaults. Each list starts with the folder that we write to. */
export interface Places {
  /** Whether these are the places of all users. */
  system: boolean;
  configDirs: string[];
  /** The `applications` folders. */
  appDirs: string[];
  /** The folders that hold a `mime` database. */
  dataDirs: string[];
  /** The names of the running desktop, in lower case. */
  desktops: string[];
  /** The mailcap file that is read first. */
  mailcap: string;
  /** The file that remembers what was there before. */
  record: string;
  /** A folder that always exists, to lock. */
  lock: string;
}

/** The places of the user whose home is `home`, or those of the system. */
export function findPlaces(
  home: string,
  env: Readonly<Record<string, string>>,
  { system = false }: { system?: boolean } = {},
): Places {
  const isAbsolute = (path: string | undefined) => path?.startsWith("/");
  const isFileName = (name: string) => name !== "" && !name.includes("/");
  const desktops = (env.XDG_CURRENT_DESKTOP ?? "").toLowerCase().split(":").filter(isFileName);

  // The openers go by HOME. Firejail, which hides the record from sandboxes, goes by the user
  // database.
  const xdgHome = isAbsolute(env.HOME) ? env.HOME : home;
  const own = isAbsolute(env.XDG_CONFIG_HOME) ? env.XDG_CONFIG_HOME : `${xdgHome}/.config`;
  const shared = (env.XDG_CONFIG_DIRS || "/etc/xdg").split(":").filter(isAbsolute);
  const data = system ? ["/usr/local/share", "/usr/share"] : dataDirs(xdgHome, env);

  return {
    system,
    configDirs: system ? ["/etc/xdg"] : [own, ...shared].map((path) => path.replace(/\/+$/, "")),
    appDirs: data.map((path) => `${path}/applications`),
    dataDirs: [...new Set([...data, "/usr/share"])],
    desktops,
    mailcap: system ? "/etc/mailcap" : `${xdgHome}/.mailcap`,
    record: `${system ? "/var/lib/firedoor" : userConfig(home)}/mime.json`,
    lock: system ? "/var/lib" : home,
  };
}
