import { compareVersions } from "../../firejail/obstacles.ts";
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

/** Whether the version is one after the last release. */
export function isAnnounced({ version }: FirejailSetup): boolean {
  return compareVersions(version, VERSIONS.released) > 0;
}

function folders(context: FirejailSetup): Readonly<Record<string, string>> {
  return isAnnounced(context) ? { ...XDG_FOLDERS, ...ANNOUNCED_FOLDERS } : XDG_FOLDERS;
}

/** The macros that a path may start with. */
export function macroNames(context: FirejailSetup): string[] {
  return ["HOME", "PATH", "RUNUSER", ...Object.keys(folders(context))].map((name) => `\${${name}}`);
}

/** The name of the XDG folder macro in `path`. In releases, nothing may follow one. */
export function xdgMacro(path: string, context: FirejailSetup): string | undefined {
  const [, name, rest] = /^\$\{([A-Z]+)\}(\/.*)?$/.exec(path) ?? [];
  return name && Object.hasOwn(folders(context), name) && (!rest || isAnnounced(context))
    ? name
    : undefined;
}

function xdgFolder(name: string, context: FirejailSetup): string | undefined {
  const [key, ...usual] = folders(context)[name].split(",");
  const text = attempt(() => readText(`${context.home}/.config/user-dirs.dirs`)) ?? "";
  const chosen = new RegExp(`^[ \\t]*XDG_${key}_DIR="\\$HOME/([^"\\n]*)"`, "m").exec(text)?.[1];
  return [...chosen ? [chosen] : [], ...usual].map((folder) => `${context.home}/${folder}`).find((
    path,
  ) => stat(path));
}

/** Expands the macro that starts `path`. `${PATH}`, and an XDG folder that this user lacks, stay as they are. */
export function expand(path: string, context: FirejailSetup): string {
  if (path[0] === "~") return context.home + path.slice(1);
  if (path[0] !== "$") return path;
  if (path.startsWith("${HOME}")) return context.home + path.slice(7);
  if (path.startsWith("${CFG}")) return context.config.directory + path.slice(6);
  if (path.startsWith("${RUNUSER}")) return `/run/user/${context.uid}${path.slice(10)}`;
  const name = path.startsWith("${PATH}") ? undefined : xdgMacro(path, context);
  const folder = name && xdgFolder(name, context);
  return folder ? folder + path.slice(name.length + 3) : path;
}

/** Like `expand`, with one path for each folder of `${PATH}`. */
export function expandAll(path: string, context: FirejailSetup): string[] {
  return path.startsWith("${PATH}")
    ? context.path.map((folder) => folder + path.slice(7))
    : [expand(path, context)];
}

/** A path without doubled or trailing slashes. */
export function tidy(path: string): string {
  return path.includes("//") || path.endsWith("/")
    ? path.replace(/\/+/g, "/").replace(/(.)\/$/, "$1")
    : path;
}
