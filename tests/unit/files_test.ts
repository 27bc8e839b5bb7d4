import { assertEquals } from "@std/assert";
import { followLinks, removeTree } from "../../lib/linux/files.ts";
import { lstat } from "../../lib/linux/stat.ts";

Deno.test("a path is followed while another process creates it", async () => {
  const base = Deno.realPathSync(Deno.makeTempDirSync());
  const paths = Array.from({ length: 200 }, (_, index) => `${base}/${index}`);
  const args = ["-c", 'for path; do mkdir "$path"; done', "sh", ...paths];
  const maker = new Deno.Command("sh", { args }).spawn();

  try {
    for (const path of paths) {
      do assertEquals(followLinks(path), path); while (!lstat(path));
    }
  } finally {
    await maker.status;
    removeTree(base);
  }
});
