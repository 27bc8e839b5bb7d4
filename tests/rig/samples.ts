// Everyday files, made from nothing. Each that can have a colour shows a large patch of it, so that
// a screenshot tells whether a viewer has drawn the content. Colours are given as 0xRRGGBB.

import { crc32, deflateSync } from "node:zlib";
import { pdf } from "./files.ts";

const bytesOf = (part) => typeof part === "string" ? new TextEncoder().encode(part) : part;
const joined = (...parts) => Uint8Array.from(parts.flatMap((part) => [...bytesOf(part)]));
const littleEndian = (number, size) =>
  Uint8Array.from({ length: size }, (_, index) => number >>> 8 * index);
const u16 = (number) => littleEndian(number, 2);
const u32 = (number) => littleEndian(number, 4);
const bigEndian = (number) => u32(number).reverse();
const hex = (colour) => colour.toString(16).padStart(6, "0");

const MADE_ON_UNIX = 0x314;

/** A zip archive of `files`, which has each name's text or bytes. Nothing is compressed. */
export function zip(files) {
  let body = joined();
  let index = joined();
  for (const [name, content] of Object.entries(files)) {
    const data = bytesOf(content);
    const versionToDate = joined(u16(20), u16(0x800), u16(0), u16(0), u16(0x5821));
    const sizes = joined(u32(data.length), u32(data.length), u16(bytesOf(name).length), u16(0));
    const fields = joined(versionToDate, u32(crc32(data)), sizes);
    const modeAndOffset = joined(Array(8).fill(0), u16(0o100644), u32(body.length));
    index = joined(index, "PK\x01\x02", u16(MADE_ON_UNIX), fields, modeAndOffset, name);
    body = joined(body, "PK\x03\x04", fields, name, data);
  }

  const count = u16(Object.keys(files).length);
  const end = joined("PK\x05\x06", u32(0), count, count, u32(index.length), u32(body.length));
  return joined(body, index, end, u16(0));
}

/** A square picture of one colour. */
export function png(colour, size = 300) {
  const chunk = (type, data) =>
    joined(bigEndian(data.length), type, data, bigEndian(crc32(joined(type, data))));
  const row = joined([0], ...Array(size).fill(bigEndian(colour).subarray(1)));

  return joined(
    [0x89],
    "PNG\r\n\x1a\n",
    chunk("IHDR", joined(bigEndian(size), bigEndian(size), [8, 2, 0, 0, 0])),
    chunk("IDAT", deflateSync(joined(...Array(size).fill(row)))),
    chunk("IEND", []),
  );
}

/** A PDF whose page is one link. Readers repair the table of offsets that this spoils. */
export function linkedPdf(colour, url) {
  const link = `<< /Subtype /Link /Rect [0 0 300 300] /A << /S /URI /URI (${url}) >> >>`;
  return pdf(colour).replace("/Contents", `/Annots [${link}] /Contents`);
}

/** A loud tone. */
export function wav(seconds = 20) {
  const rate = 8000;
  const samples = Uint8Array.from({ length: rate * seconds }, (_, at) => at % 20 < 10 ? 48 : 208);
  const format = joined(u32(16), u16(1), u16(1), u32(rate), u32(rate), u16(1), u16(8));
  const body = joined("WAVEfmt ", format, "data", u32(samples.length), samples);
  return joined("RIFF", u32(body.length), body);
}

const OOXML = "http://schemas.openxmlformats.org";
const RELATIONSHIPS = `${OOXML}/officeDocument/2006/relationships`;

function relationships(targets) {
  const items = Object.entries(targets).map(([type, target]) =>
    `<Relationship Id="${type}" Type="${RELATIONSHIPS}/${type}" Target="${target}"/>`
  );
  const namespace = `${OOXML}/package/2006/relationships`;
  return `<Relationships xmlns="${namespace}">${items.join("")}</Relationships>`;
}

/** A file of Microsoft Office. `parts` are triples of path, type and text, the main one first. */
function officeFile(parts, others = {}) {
  const types = parts.map(([path, type]) =>
    `<Override PartName="/${path}"
      ContentType="application/vnd.openxmlformats-officedocument.${type}+xml"/>`
  );
  return zip({
    "[Content_Types].xml": `<Types xmlns="${OOXML}/package/2006/content-types">
      <Default Extension="rels"
        ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
      ${types.join("")}</Types>`,
    "_rels/.rels": relationships({ officeDocument: parts[0][0] }),
    ...Object.fromEntries(parts.map(([path, , text]) => [path, text])),
    ...others,
  });
}

/** A Word document with one shaded paragraph. */
export function docx(colour, text = "Sample") {
  const document = `<w:document xmlns:w="${OOXML}/wordprocessingml/2006/main"><w:body><w:p>
    <w:pPr><w:shd w:val="clear" w:fill="${hex(colour)}"/></w:pPr>
    <w:r><w:rPr><w:sz w:val="144"/></w:rPr><w:t>${text}</w:t></w:r></w:p></w:body></w:document>`;
  return officeFile([["word/document.xml", "wordprocessingml.document.main", document]]);
}

/** An Excel workbook with one large, filled cell. */
export function xlsx(colour, text = "Sample") {
  const namespace = `xmlns="${OOXML}/spreadsheetml/2006/main"`;
  const workbook = `<workbook ${namespace} xmlns:r="${RELATIONSHIPS}">
    <sheets><sheet name="One" sheetId="1" r:id="worksheet"/></sheets></workbook>`;
  const sheet = `<worksheet ${namespace}>
    <cols><col min="1" max="1" width="50" customWidth="1"/></cols>
    <sheetData><row r="1" ht="150" customHeight="1">
    <c r="A1" s="1" t="inlineStr"><is><t>${text}</t></is></c></row></sheetData></worksheet>`;
  const styles = `<styleSheet ${namespace}><fonts><font/></fonts><fills><fill/><fill/>
    <fill><patternFill patternType="solid"><fgColor rgb="ff${hex(colour)}"/></patternFill></fill>
    </fills><borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>
    <cellXfs><xf xfId="0"/><xf xfId="0" fillId="2" applyFill="1"/></cellXfs></styleSheet>`;

  return officeFile([
    ["xl/workbook.xml", "spreadsheetml.sheet.main", workbook],
    ["xl/sheet.xml", "spreadsheetml.worksheet", sheet],
    ["xl/styles.xml", "spreadsheetml.styles", styles],
  ], {
    "xl/_rels/workbook.xml.rels": relationships({ worksheet: "sheet.xml", styles: "styles.xml" }),
  });
}

const ODF = "urn:oasis:names:tc:opendocument:xmlns";

function openDocument(kind, style, body) {
  const type = `application/vnd.oasis.opendocument.${kind}`;
  const namespaces = ["office", "style", "text", "drawing"]
    .map((name) => `xmlns:${name}="${ODF}:${name}:1.0"`).join(" ");

  return zip({
    mimetype: type,
    "META-INF/manifest.xml": `<manifest:manifest xmlns:manifest="${ODF}:manifest:1.0">
      <manifest:file-entry manifest:full-path="/" manifest:media-type="${type}"/>
      <manifest:file-entry manifest:full-path="content.xml" manifest:media-type="text/xml"/>
      </manifest:manifest>`,
    "content.xml": `<office:document-content ${namespaces}
      xmlns:fo="${ODF}:xsl-fo-compatible:1.0" xmlns:svg="${ODF}:svg-compatible:1.0">
      <office:automatic-styles>${style}</office:automatic-styles>
      <office:body><office:${kind}>${body}</office:${kind}></office:body></office:document-content>`,
  });
}

/** An OpenDocument text with one shaded paragraph. */
export function odt(colour, text = "Sample") {
  const style = `<style:style style:name="a" style:family="paragraph">
    <style:paragraph-properties fo:background-color="#${hex(colour)}"/>
    <style:text-properties fo:font-size="72pt"/></style:style>`;
  return openDocument("text", style, `<text:p text:style-name="a">${text}</text:p>`);
}

/** OpenDocument slides: one, with a filled rectangle. */
export function odp(colour) {
  const style = `<style:style style:name="a" style:family="graphic">
    <style:graphic-properties drawing:fill="solid" drawing:fill-color="#${hex(colour)}"/>
    </style:style>`;
  const slide = `<drawing:page><drawing:rect drawing:style-name="a"
    svg:x="1cm" svg:y="1cm" svg:width="18cm" svg:height="12cm"/></drawing:page>`;
  return openDocument("presentation", style, slide);
}

/** Text of full blocks, which an editor draws as a patch in its colour for text. */
export const blockText = () => `${"█".repeat(40)}\n`.repeat(15);
