// Compares the fields of two JSON values, and not their content.

function typeOf(value) {
  if (value === null) return "null";
  return Array.isArray(value) ? "array" : typeof value;
}

/** Each path in a value with its type, such as `.jails[].ip: string`. */
function fieldsOf(value, path = "") {
  const type = typeOf(value);
  const own = `${path}: ${type}`;
  if (type === "array") return [own, ...value.flatMap((item) => fieldsOf(item, `${path}[]`))];
  if (type !== "object") return [own];
  return [own, ...Object.entries(value).flatMap(([key, item]) => fieldsOf(item, `${path}.${key}`))];
}

/** The fields of `released` that `today` lacks, or has with another type. */
export function lostFields(released, today) {
  return [...new Set(fieldsOf(released)).difference(new Set(fieldsOf(today)))];
}
