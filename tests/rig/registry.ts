import { sh } from "./process.ts";

const CACHE = "/opt/deno/cache";

/** Each package in the real machine's cache, as [name, version, folder]. Deno keeps only the binary of its bundler. */
async function cachedPackages() {
  const libraries = await sh(`cd ${CACHE}/npm; ls -d */*/[0-9]*`);
  const packages = libraries.trim().split("\n").map((
    path,
  ) => [...path.split("/").slice(1), `${CACHE}/npm/${path}`]);

  const binary = (await sh(`ls ${CACHE}/dl/esbuild-*/esbuild-* | tail -n 1`)).trim();
  const [, version, platform] = /esbuild-([\d.]+)[^/]*\/esbuild-(.*)/.exec(binary);
  const folder = Deno.makeTempDirSync();
  await sh(`install -D "$1" "$2/bin/esbuild"; echo {} > "$2/package.json"`, binary, folder);
  return [...packages, [`@esbuild/${platform}`, version, folder]];
}

/** An npm registry on loopback, with the packages that the project needs. They are packed anew, so their hashes differ. */
export async function npmRegistry() {
  const files = new Map();
  const asked = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const path = decodeURIComponent(new URL(request.url).pathname);
    asked.push(path);
    return new Response(files.get(path), { status: files.has(path) ? 200 : 404 });
  });
  const url = `http://127.0.0.1:${server.addr.port}`;

  for (const [name, version, folder] of await cachedPackages()) {
    const archive = Deno.makeTempFileSync();
    await sh(`tar -C "$1" --transform 's,^\\.,package,' -cf - . | gzip -1 > "$2"`, folder, archive);
    files.set(`/${name}.tgz`, Deno.readFileSync(archive));

    const { dependencies } = JSON.parse(Deno.readTextFileSync(`${folder}/package.json`));
    const versions = {
      [version]: { version, dependencies, dist: { tarball: `${url}/${name}.tgz` } },
    };
    files.set(`/${name}`, JSON.stringify({ name, versions, "dist-tags": { latest: version } }));
  }
  return { url, asked, [Symbol.asyncDispose]: () => server.shutdown() };
}
