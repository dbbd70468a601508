// Where a file is dropped or chosen.

import { fill, h } from "../../dom.js";

/** An element with the methods `show(kind, hasFile)` and `focus()`. */
export function dropZone(onFile) {
  const [call, hint] = [h("span"), h("span.note")];
  const picker = h("input", {
    type: "file",
    onchange: () => {
      const [file] = picker.files;
      picker.value = ""; // Or else choosing the same file again, once mended, would do nothing.
      onFile(file);
    },
  });
  const element = h(
    "label.drop",
    {
      ondragover: (event) => {
        event.preventDefault();
        element.classList.add("over");
      },
      ondragleave: () => element.classList.remove("over"),
      ondrop: (event) => {
        event.preventDefault();
        element.classList.remove("over");
        onFile(event.dataTransfer.files[0]);
      },
    },
    picker,
    h("strong", call, h("span.link", "choose one")),
    hint,
  );
  element.show = (kind, hasFile) => {
    fill(call, hasFile ? "Drop it again or another file here, or " : "Drop a file here, or ");
    fill(hint, `CSV, JSON, Parquet or Excel, compressed or not. ${kind.hint}`);
    element.classList.toggle("compact", hasFile);
  };
  element.focus = () => picker.focus();
  return element;
}
