// The options that each file was read with. Without them, a mended log would be stored again as another type.

const HEAD_BYTES = 4096;

// The latest first.
const files = [];

/** Resolves to {name, options}, for the caller to change, and `from`, the earlier file that gave the options. */
export async function recall(kind, file) {
  const text = await file
    .slice(0, HEAD_BYTES)
    .text()
    .catch(() => "");
  // A mended file is often saved under another name, but keeps its first line.
  const [head] = text.trimStart().split(/[\r\n]/);
  const ofKind = files.filter((earlier) => earlier.kind === kind);
  const earlier =
    ofKind.find(({ name }) => name === file.name) ?? ofKind.find((other) => head && other.head === head);
  const entry = { kind, head, name: file.name, options: { ...earlier?.options }, from: earlier?.name };
  files.unshift(entry);
  return entry;
}
