// The files that programs make beside a document for their own use, told by their names.

const LOCK_OR_SWAP = [
  // LibreOffice, then Emacs, Vim and Kate.
  /^\.~lock\..*#$/s,
  /^\.#/,
  /^\..+\.(?:sw[a-p]|kate-swp)$/s,
];

const TEMPORARY = [
  /\.(?:tmp|part|crdownload)$/i,
  /~$/,
  /^~\$/,
  /^#.*#$/s,
  /^\.goutputstream-/,
];

/** The first group is the name of the document, which has an extension: not `Gemfile.lock`. */
const NAMED_AFTER_DOCUMENT = /^(.+\..+)\.(?:bak|lock|lck)$/is;

/** Whether a file only marks another as being edited, and is of no use afterwards. */
export function isLockOrSwap(name: string): boolean {
  return LOCK_OR_SWAP.some((pattern) => pattern.test(name));
}

/** Whether a file looks like a backup or a half-written one. `exists` tells what lies beside it. */
export function isTemporary(name: string, exists: (sibling: string) => boolean): boolean {
  if (TEMPORARY.some((pattern) => pattern.test(name))) return true;

  const document = NAMED_AFTER_DOCUMENT.exec(name)?.[1];
  return document !== undefined && exists(document);
}
