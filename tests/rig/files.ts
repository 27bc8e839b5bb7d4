import { dirname } from "@std/path/posix";

/** Whether there is anything at `path`. */
export function exists(path) {
  try {
    return Boolean(Deno.lstatSync(path));
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return false;
    throw error;
  }
}

/** Writes a file and the folders that lead to it, as `owner`. Text that starts with "#!" is made executable. */
export function put(path, content, owner = 0) {
  const make = (folder) => {
    if (exists(folder)) return;
    make(dirname(folder));
    Deno.mkdirSync(folder);
    Deno.chownSync(folder, owner, owner);
  };
  make(dirname(path));
  const isText = typeof content === "string";
  Deno.writeFileSync(path, isText ? new TextEncoder().encode(content) : content);
  Deno.chownSync(path, owner, owner);
  if (isText && content.startsWith("#!")) Deno.chmodSync(path, 0o755);
  return path;
}

/** Gives a system file other content until disposed. `content` may be a function of the old text. */
export function override(path, content) {
  const old = exists(path) ? Deno.readFileSync(path) : undefined;
  put(path, typeof content === "function" ? content(new TextDecoder().decode(old)) : content);
  return {
    path,
    [Symbol.dispose]: () => old ? Deno.writeFileSync(path, old) : Deno.removeSync(path),
  };
}

/** Adds lines to firejail.config until disposed. */
export const firejailConfig = (lines) =>
  override("/etc/firejail/firejail.config", (old) => `${old}\n${lines}\n`);

/** A one-page PDF filled with a colour, given as 0xRRGGBB. */
export function pdf(colour) {
  const page = `${
    [16, 8, 0].map((shift) => (colour >> shift & 255) / 255).join(" ")
  } rg 0 0 300 300 re f`;
  const objects = [
    "<< /Type /Catalog /Pages 2 0 R >>",
    "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
    "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 300 300] /Resources << >> /Contents 4 0 R >>",
    `<< /Length ${page.length} >>\nstream\n${page}\nendstream`,
  ];
  let text = "%PDF-1.4\n";
  let table = "xref\n0 5\n0000000000 65535 f \n";
  objects.forEach((object, index) => {
    table += `${String(text.length).padStart(10, "0")} 00000 n \n`;
    text += `${index + 1} 0 obj\n${object}\nendobj\n`;
  });
  return `${text}${table}trailer\n<< /Size 5 /Root 1 0 R >>\nstartxref\n${text.length}\n%%EOF\n`;
}
