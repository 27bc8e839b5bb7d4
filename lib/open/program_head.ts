// What the start of a program's file tells about it.

import { open } from "../linux/descriptor.ts";
import { readDir } from "../linux/files.ts";
import { attempt } from "../linux/libc.ts";

const QT_GUI_LIBRARY = /\0libQt(\d)(?:Gui|Widgets)\.so/;
const QT_VERSIONS = ["5", "6"];
const LIBRARY_FOLDERS = [`/usr/lib/${Deno.build.arch}-linux-gnu`, "/usr/lib64", "/usr/lib"];
/** A program names its libraries near its start. */
const HEAD_BYTES = 1 << 20;

function headOf(program: string): string {
  using file = attempt(() => open(program));
  return new TextDecoder("latin1").decode(file?.read(new Uint8Array(HEAD_BYTES)));
}

/** Whether an interpreter runs it. */
export function isScript(program: string): boolean {
  return headOf(program).startsWith("#!");
}

/** The major version of the Qt that draws its windows, if any does. */
export function qtVersionOf(program: string): string | undefined {
  return QT_GUI_LIBRARY.exec(headOf(program))?.[1];
}

function lacksWaylandPlugin(version: string): boolean {
  const plugins = LIBRARY_FOLDERS
    .flatMap((folder) => attempt(() => readDir(`${folder}/qt${version}/plugins/platforms`)) ?? []);
  return plugins.length > 0 && !plugins.some((name) => name.startsWith("libqwayland"));
}

/** Whether it is a Qt program that speaks only X11. Distributions pack Qt's Wayland plugin apart. */
export function isQtWithoutWayland(program: string): boolean {
  const lacking = QT_VERSIONS.filter(lacksWaylandPlugin);
  return lacking.length > 0 && lacking.includes(qtVersionOf(program) ?? "");
}
