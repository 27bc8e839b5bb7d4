import { assert, assertEquals } from "@std/assert";
import { dconfLines, matchesPattern, settingsLines } from "../../lib/open/settings_text.ts";
import { parseTraits } from "../../lib/open/viewer_traits.ts";
import { awkwardWord, fc, holds, textOf } from "../rig/property.ts";

const HOME = "/home/me";
const parse = (...texts) => parseTraits(texts.map((text, at) => ({ text, place: `p:${at + 1}` })));

/** What becomes of a user's file under some `#viewer` lines. */
function copied(own, ...lines) {
  const [file] = parse("copy ${HOME}/.config/a", ...lines).settings;
  return settingsLines(file, own, HOME);
}

Deno.test("any #viewer line is read, or refused in one line with its place", () => {
  const starts = ["", "program ", "display ", "tmp", "bus ", "dconf /", "set [", "omit "];
  const start = fc.constantFrom(...starts, "copy ${HOME}/.config/", "fresh ${HOME}/.local/share");

  holds(3000, start, awkwardWord, (start, rest) => {
    try {
      for (const { path } of parse(start + rest).settings) {
        assert(/^\.(config|local\/share)\//.test(path) && !path.split("/").includes(".."), path);
      }
    } catch (error) {
      assertEquals([error.name, /^p:1: .*$/.test(error.message)], ["Failure", true], error.message);
    }
  });
});

Deno.test("a pattern matches as the like regular expression does", () => {
  holds(3000, textOf([..."abB"], 6), textOf([..."ab*"], 5), (text, pattern) => {
    const expected = new RegExp(`^${pattern.replaceAll("*", ".*")}$`, "i").test(text);
    assertEquals(matchesPattern(text, pattern), expected);
  });
});

Deno.test("no line that names a place is copied, and a set key has one value", () => {
  const pieces = ["[A]", "[B]", "[", "]", "k=", "x", HOME, "file:/", "$HOME", "=/media/", "<a>"];

  holds(3000, fc.array(textOf(pieces, 3)), (own) => {
    assert(!/\/home\/me|file:\/|\$HOME|=\/media\//.test(copied(own).join("\n")));

    const keyFile = copied(["[B]", "b=1", ...own], "set [A] k=set");
    assertEquals(copied(keyFile, "keep [A] k=*"), ["[A]", "k=set"]);
  });
});

Deno.test("an XML element goes with all that it holds", () => {
  const own = ["<r>", '<p n="a">', "<p>", "<v/>", "</p>", "</p>", '<p n="b"/>', "</r>"];
  assertEquals(copied(own, 'omit <p n="a">', "set <s/>"), ["<r>", '<p n="b"/>', "<s/>", "</r>"]);
  assertEquals(copied([], "initial <r>", "initial </r>", "set <s/>"), ["<r>", "<s/>", "</r>"]);
});

Deno.test("a dconf folder takes those below it, and none that only begins like it", () => {
  const dump = "[/]\nz=0\n[org/eog]\na=1\n[org/eog/ui]\nb=2\n[org/eogx]\nc=3\n[org]\nd=4";
  assertEquals(dconfLines(dump, ["/org/eog/"]), ["[org/eog]", "a=1", "[org/eog/ui]", "b=2"]);
});
