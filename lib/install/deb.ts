// The Debian package.

import { VERSION } from "../shared/cli/command.ts";
import { Failure } from "../failure.ts";
import { readDir, readText, symlink } from "../linux/files.ts";
import { environment } from "../linux/self.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import { RELEASED } from "./manual/roff.ts";
import { type Form, ROOT } from "./build.ts";
import { type Part, planInstall, writeFiles } from "./layout.ts";
import { LAYOUT } from "../shared/installation/location.ts";

const DOCS = "/usr/share/doc/firedoor";
const ENV = `/usr/${LAYOUT.env}`;

/** The oldest glibc that has every function that the runtime or lib/linux calls. */
export const OLDEST_GLIBC = "2.30";

// Firejail's own package holds the profiles, and conflicts with Debian's package of them. So that is only recommended.
const RELATIONS = [
  "Depends: firejail (>= 0.9.72), file, shared-mime-info, xdg-dbus-proxy, iproute2, iptables, " +
  `libc6 (>= ${OLDEST_GLIBC}), libgcc-s1`,
  "Recommends: firejail-profiles, libnotify-bin, zathura | okular | evince | mupdf",
  "Suggests: debootstrap, kmod, libnss-wrapper, xserver-xephyr, zenity | kdialog",
].join("\n");

const DESCRIPTION = `Description: commands that make the firejail sandbox safe and easy in daily use
 A PDF opens in a viewer that sees that file alone. A jailed browser hands
 a picture or a link to another program in its own jail. Servers run in
 jails behind a bridge, and a cron job runs under limits. If a sandbox
 cannot be had in full, nothing runs.`;

/** The copy of `env` is made on the user's machine, so that the package holds no part of coreutils. */
const SCRIPTS = {
  postinst: `[ "$1" != configure ] || install -m 755 /usr/bin/env ${ENV}`,
  prerm: `[ "$1" = remove ] || exit 0
[ ! -e /var/lib/firedoor/mime.json ] || firedoor-mime unregister --system || true
rm -f ${ENV}`,
  postrm: `[ "$1" = purge ] || exit 0
rm -rf /var/lib/firedoor /var/log/firedoor
[ ! -d /etc/firedoor ] || rmdir --ignore-fail-on-non-empty /etc/firedoor`,
};

const OVERRIDES = `# The Deno runtime is shipped as its makers build it.
firedoor: embedded-library *
firedoor: unstripped-binary-or-object *
`;

function metadata(architecture: string, kilobytes: string): Record<string, string> {
  const { DEBFULLNAME = "The firedoor authors", DEBEMAIL = "firedoor@example.org" } = environment();
  const maintainer = `${DEBFULLNAME} <${DEBEMAIL}>`;
  const date = new Date(RELEASED).toUTCString().replace("GMT", "+0000");
  const bundled =
    "The package also holds the Deno runtime and parts of Deno's standard library, under the same terms:\nCopyright 2018-2026 the Deno authors.";
  return {
    "/DEBIAN/control":
      `Package: firedoor\nVersion: ${VERSION}\nArchitecture: ${architecture}\nMaintainer: ${maintainer}
Installed-Size: ${kilobytes}\n${RELATIONS}\nSection: utils\nPriority: optional\n${DESCRIPTION}\n`,
    [`${DOCS}/changelog`]:
      `firedoor (${VERSION}) unstable; urgency=medium\n\n  * Release ${VERSION}.\n\n -- ${maintainer}  ${date}\n`,
    [`${DOCS}/copyright`]: `${readText(`${ROOT}/LICENSE`)}\n${bundled}\n`,
    "/usr/share/lintian/overrides/firedoor": OVERRIDES,
  };
}

/** Builds the package from `built` into `output`, working in the new folder `tree`. Returns its path. */
export function buildDeb(form: Form, built: string, tree: string, output: string): string {
  const architecture = { x86_64: "amd64", aarch64: "arm64" }[Deno.build.arch];
  if (!architecture) throw new Failure(`cannot build a package for ${Deno.build.arch}`);
  const run = (name: string, packageName: string, ...args: string[]) =>
    startTool([requireTool(name, packageName), ...args])();
  const write = (parts: readonly Part[]) =>
    writeFiles(parts.map((part) => ({ ...part, path: tree + part.path })));
  const parts = planInstall("/usr", form, built).filter(({ path }) => path !== ENV)
    .map((part) => ({
      ...part,
      path: part.path.replace("/zsh/site-functions/", "/zsh/vendor-completions/"),
    }));
  const documents = ["README.md", ...readDir(`${ROOT}/docs`).map((name) => `docs/${name}`)];
  write([
    ...parts,
    ...documents.map((name) => ({ path: `${DOCS}/${name}`, mode: 0o644, from: `${ROOT}/${name}` })),
    ...Object.entries(SCRIPTS).map(([name, text]) => ({
      path: `/DEBIAN/${name}`,
      mode: 0o755,
      text: `#!/bin/sh\nset -e\n${text}\n`,
    })),
  ]);
  symlink("../../firedoor/profiles", `${tree}${DOCS}/profiles`);
  const [kilobytes] = run("du", "coreutils", "-sk", "--apparent-size", `${tree}/usr`).split("\t");
  write(
    Object.entries(metadata(architecture, kilobytes)).map(([path, text]) => ({
      path,
      mode: 0o644,
      text,
    })),
  );
  const pages = parts.map(({ path }) => path).filter((path) => path.startsWith("/usr/share/man/"));
  run("gzip", "gzip", "-9n", ...[...pages, `${DOCS}/changelog`].map((path) => tree + path));
  const files = run("find", "findutils", `${tree}/usr`, "-type", "f").trimEnd().split("\n").sort();
  write([{
    path: "/DEBIAN/md5sums",
    mode: 0o644,
    text: run("md5sum", "coreutils", ...files).replaceAll(`${tree}/`, ""),
  }]);
  const path = `${output}/firedoor_${VERSION}_${architecture}.deb`;
  run("dpkg-deb", "dpkg", "--root-owner-group", "-Zxz", "-z1", "--build", tree, path);
  return path;
}
