import { compareVersions } from "../../firejail/version.ts";
import { readText } from "../../linux/files.ts";
import { attempt } from "../../linux/libc.ts";
import { stat } from "../../linux/stat.ts";
import { type FirejailSetup, VERSIONS } from "./firejail_setup.ts";

/** Each folder's key in `user-dirs.dirs`, then the names that firejail tries if that has none. */
const XDG_FOLDERS: Readonly<Record<string, string>> = {
  DOWNLOADS: "DOWNLOAD,Downloads,Загрузки,Téléchargement,Scaricati,Descargas",
  MUSIC: "MUSIC,Music,Музыка,Musique,Musica,Música,Musik",
  VIDEOS: "VIDEOS,Videos,Видео,Vidéos,Video,Vídeos",
  PICTURES: "PICTURES,Pictures,Изображения,Photos,Immagini,Imágenes,Imagens,Bilder",
  DESKTOP: "DESKTOP,Desktop,Рабочий стол,Bureau,Scrivania,Escritorio,Área de trabalho,Schreibtisch",
  DOCUMENTS: "DOCUMENTS,Documents,Документы,Documenti,Documentos,Dokumente",
};
const ANNOUNCED_FOLDERS = {
  PROJECTS: "PROJECTS,Projects",
  PUBLICSHARE: "PUBLICSHARE,Public",
  TEMPLATES: "TEMPLATES,Templates",
};

const MACRO_AND_REST = /^\$\{([A-Z]+)\}(\/.*)?$/;
const SLASH_RUNS = /\/+/g;
const TRAILING_SLASH = /(.)\/$/;

/** Whether the version is one after the last release. */
export function isAnnounced({ version }: FirejailSetup): boolean {
  return compareVersions(version, VERSIONS.released) > 0;
}

function xdgFolders(setup: FirejailSetup): Readonly<Record<string, string>> {
  return isAnnounced(setup) ? { ...XDG_FOLDERS, ...ANNOUNCED_FOLDERS } : XDG_FOLDERS;
}

/** The macros that a path may start with. */
export function macroNames(setup: FirejailSetup): string[] {
  return ["HOME", "PATH", "RUNUSER", ...Object.keys(xdgFolders(setup))].map((name) =>
    `\${${name}}`
  );
}

/** The name of the XDG folder macro in `path`. In releases, nothing may follow one. */
export function xdgMacro(path: string, setup: FirejailSetup): string | undefined {
  const [, name, rest] = MACRO_AND_REST.exec(path) ?? [];
  if (!name || !Object.hasOwn(xdgFolders(setup), name)) return undefined;
  return !rest || isAnnounced(setup) ? name : undefined;
}

/** The folder in home that the user's `user-dirs.dirs` gives for a key. */
function configuredFolder(key: string, home: string): string | undefined {
  const text = attempt(() => readText(`${home}/.config/user-dirs.dirs`)) ?? "";
  const assignment = new RegExp(`^[ \\t]*XDG_${key}_DIR="\\$HOME/([^"\\n]*)"`, "m");
  return assignment.exec(text)?.[1];
}

/** Where firejail looks for the folder of an XDG macro, in order. */
export function xdgCandidates(macro: string, setup: FirejailSetup): string[] {
  const [key, ...fallbacks] = xdgFolders(setup)[macro].split(",");
  const configured = configuredFolder(key, setup.home);
  const candidates = configured ? [configured, ...fallbacks] : fallbacks;
  return candidates.map((folder) => `${setup.home}/${folder}`);
}

/** What follows the macro that `path` starts with. */
export function afterMacro(path: string): string {
  return path.slice(path.indexOf("}") + 1);
}

/**
 * Expands the macro that starts `path`. `${PATH}`, and an XDG folder that this user lacks, stay as
 * they are.
 */
export function expand(path: string, setup: FirejailSetup): string {
  if (path[0] === "~") return setup.home + path.slice(1);
  if (path[0] !== "$") return path;

  if (path.startsWith("${HOME}")) return setup.home + afterMacro(path);
  if (path.startsWith("${CFG}")) return setup.config.directory + afterMacro(path);
  if (path.startsWith("${RUNUSER}")) return `/run/user/${setup.uid}${afterMacro(path)}`;
  if (path.startsWith("${PATH}")) return path;

  const macro = xdgMacro(path, setup);
  const folder = macro && xdgCandidates(macro, setup).find((each) => stat(each));
  return folder ? folder + afterMacro(path) : path;
}

/** Like `expand`, with one path for each folder of `${PATH}`. */
export function expandAll(path: string, setup: FirejailSetup): string[] {
  if (!path.startsWith("${PATH}")) return [expand(path, setup)];
  const rest = afterMacro(path);
  return setup.path.map((folder) => folder + rest);
}

/** A path without doubled or trailing slashes. */
export function tidy(path: string): string {
  const isTidy = !path.includes("//") && !path.endsWith("/");
  return isTidy ? path : path.replace(SLASH_RUNS, "/").replace(TRAILING_SLASH, "$1");
}
