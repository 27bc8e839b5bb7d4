// The Debian package.

import { VERSION } from "../shared/cli/command.ts";
import { Failure } from "../failure.ts";
import { readDir, readText, symlink } from "../linux/files.ts";
import { environment } from "../linux/self.ts";
import { requireTool, startTool } from "../linux/tool.ts";
import { RELEASED } from "./manual/roff.ts";
import { type Form, ROOT } from "./build.ts";
import { planInstall } from "./layout.ts";
import { type Part, writePartsBelow } from "./parts.ts";
import { LAYOUT } from "../shared/installation/location.ts";

const DOCS = "/usr/share/doc/firedoor";
const CHANGELOG = `${DOCS}/changelog`;
const ENV = `/usr/${LAYOUT.env}`;

/** The oldest glibc that has every function that the runtime or lib/linux calls. */
export const OLDEST_GLIBC = "2.30";

const FIREJAIL = "firejail (>= 0.9.72)";

// Any driver will do for firedoor-run, so firejail is recommended to those who have another.
// Firejail's own package holds the profiles, and conflicts with Debian's package of them. So that
// is only recommended too.
const RELATIONS = [
  `Depends: ${FIREJAIL} | bubblewrap | podman | docker.io | docker-ce, file, shared-mime-info, ` +
  `xdg-dbus-proxy, iproute2, iptables, libc6 (>= ${OLDEST_GLIBC}), libgcc-s1`,
  `Recommends: ${FIREJAIL}, firejail-profiles, ` +
  "libnotify-bin, zathura | okular | evince | mupdf",
  "Suggests: debootstrap, kmod, libnss-wrapper, openbox, xserver-xephyr, xwayland, " +
  "zenity | kdialog",
].join("\n");

const DESCRIPTION = `Description: commands that make the firejail sandbox safe and easy in daily use
 A PDF opens in a viewer that sees that file alone. A jailed browser hands
 a picture or a link to another program in its own jail. Servers run in
 jails behind a bridge, and a cron job runs under limits. If a sandbox
 cannot be had in full, nothing runs.`;

/**
 * The copy of `env` is made on the user's machine, so that the package holds no part of coreutils.
 */
const MAINTAINER_SCRIPTS = {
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
# The code cache is never written.
firedoor: non-standard-file-perm 0444 != 0644 [usr/lib/firedoor/code-cache/*]
`;

const BUNDLED_NOTICE =
  "The package also holds the Deno runtime and parts of Deno's standard library, " +
  "under the same terms:\nCopyright 2018-2026 the Deno authors.";

/** Runs a tool from a package to its end, and returns its output. */
function runTool(tool: { name: string; from: string }, args: readonly string[]): string {
  const finish = startTool([requireTool(tool.name, tool.from), ...args]);
  return finish();
}

/** An installation under /usr, as Debian wants it. */
function installationParts(form: Form, built: string): Part[] {
  return planInstall("/usr", form, built)
    .filter(({ path }) => path !== ENV)
    .map((part) => ({
      ...part,
      path: part.path.replace("/zsh/site-functions/", "/zsh/vendor-completions/"),
    }));
}

function documentParts(): Part[] {
  const names = ["README.md", ...readDir(`${ROOT}/docs`).map((name) => `docs/${name}`)];
  return names.map((name) => ({ path: `${DOCS}/${name}`, mode: 0o644, from: `${ROOT}/${name}` }));
}

function maintainerScriptParts(): Part[] {
  return Object.entries(MAINTAINER_SCRIPTS).map(([name, text]) => ({
    path: `/DEBIAN/${name}`,
    mode: 0o755,
    text: `#!/bin/sh\nset -e\n${text}\n`,
  }));
}

function metadataParts(architecture: string, kilobytes: string): Part[] {
  const { DEBFULLNAME = "The firedoor authors", DEBEMAIL = "firedoor@example.org" } = environment();
  const maintainer = `${DEBFULLNAME} <${DEBEMAIL}>`;
  const date = new Date(RELEASED).toUTCString().replace("GMT", "+0000");

  const control = `Package: firedoor
Version: ${VERSION}
Architecture: ${architecture}
Maintainer: ${maintainer}
Installed-Size: ${kilobytes}
${RELATIONS}
Section: utils
Priority: optional
${DESCRIPTION}
`;
  const changelog = `firedoor (${VERSION}) unstable; urgency=medium

  * Release ${VERSION}.

 -- ${maintainer}  ${date}
`;
  const copyright = `${readText(`${ROOT}/LICENSE`)}\n${BUNDLED_NOTICE}\n`;

  return [
    { path: "/DEBIAN/control", mode: 0o644, text: control },
    { path: CHANGELOG, mode: 0o644, text: changelog },
    { path: `${DOCS}/copyright`, mode: 0o644, text: copyright },
    { path: "/usr/share/lintian/overrides/firedoor", mode: 0o644, text: OVERRIDES },
  ];
}

function installedKilobytes(tree: string): string {
  const line = runTool({ name: "du", from: "coreutils" }, [
    "-sk",
    "--apparent-size",
    `${tree}/usr`,
  ]);
  const [kilobytes] = line.split("\t");
  return kilobytes;
}

/** Compresses the man pages among `parts`, and the changelog. */
function compressDocuments(tree: string, parts: readonly Part[]): void {
  const pages = parts.map(({ path }) => path).filter((path) => path.startsWith("/usr/share/man/"));
  const files = [...pages, CHANGELOG].map((path) => tree + path);
  runTool({ name: "gzip", from: "gzip" }, ["-9n", ...files]);
}

function checksumPart(tree: string): Part {
  const listing = runTool({ name: "find", from: "findutils" }, [`${tree}/usr`, "-type", "f"]);
  const files = listing.trimEnd().split("\n").sort();
  const sums = runTool({ name: "md5sum", from: "coreutils" }, files);
  return { path: "/DEBIAN/md5sums", mode: 0o644, text: sums.replaceAll(`${tree}/`, "") };
}

/** Builds the package from `built` into `output`, in the new folder `tree`. Returns its path. */
export function buildDeb(form: Form, built: string, tree: string, output: string): string {
  const architecture = { x86_64: "amd64", aarch64: "arm64" }[Deno.build.arch];
  if (!architecture) throw new Failure(`cannot build a package for ${Deno.build.arch}`);

  const installation = installationParts(form, built);
  writePartsBelow(tree, [...installation, ...documentParts(), ...maintainerScriptParts()]);
  symlink("../../firedoor/profiles", `${tree}${DOCS}/profiles`);

  writePartsBelow(tree, metadataParts(architecture, installedKilobytes(tree)));
  compressDocuments(tree, installation);
  writePartsBelow(tree, [checksumPart(tree)]);

  const path = `${output}/firedoor_${VERSION}_${architecture}.deb`;
  const flags = ["--root-owner-group", "-Zxz", "-z1"];
  runTool({ name: "dpkg-deb", from: "dpkg" }, [...flags, "--build", tree, path]);
  return path;
}
