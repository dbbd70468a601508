// Form fields from JSON Schemas, so that a new option needs no change here.

import { h, newId } from "../dom.js";
import { capitalised } from "../format.js";
import { sentence } from "./layout.js";

/**
 * `properties` maps names to schemas, and `definitions` is where their `$ref`s lead. Gives `element`, and
 * `read()` for the values that differ from the defaults.
 */
export function schemaFields(properties, { values = {}, definitions = {} } = {}) {
  const resolved = ({ $ref, ...schema }) => ({ ...definitions[$ref?.split("/").at(-1)], ...schema });
  const fields = Object.entries(properties).map(([name, listed]) => {
    const schema = resolved(listed);
    const branches = (schema.anyOf ?? schema.oneOf ?? [schema])
      .map(resolved)
      .filter(({ type }) => type !== "null");
    const value = values[name] === schema.default ? undefined : values[name];
    return { name, schema, ...control(schema, branches, value) };
  });
  const isTick = ({ input }) => input.type === "checkbox";
  return {
    element: h("div.fields", fields.toSorted((a, b) => isTick(a) - isTick(b)).map(labelled)),
    read: () =>
      Object.fromEntries(
        fields
          .map((field) => [field.name, field.read(), field.schema.default])
          .filter(([, value, usual]) => value !== undefined && value !== usual),
      ),
  };
}

function labelled({ name, schema, input }) {
  input.id = newId();
  const label = h("label", { for: input.id }, capitalised(name.replaceAll("_", " ")));
  const help = schema.description && h("p.note", { id: newId() }, sentence(schema.description));
  if (help) input.setAttribute("aria-describedby", help.id);
  return input.type === "checkbox"
    ? h("div.field.tick", input, label, help)
    : h("div.field", label, input, help);
}

function control(schema, branches, value) {
  const named = (branch) => branch.enum ?? ("const" in branch ? [branch.const] : null);
  const words = branches.flatMap(
    (branch) => named(branch) ?? (branch.type === "boolean" ? [true, false] : []),
  );
  const open = branches.filter((branch) => !named(branch) && branch.type !== "boolean");
  if (schema.type === "boolean") return checkbox(value ?? schema.default);
  if (!open.length) return menu(words, value, schema.default);
  // A blank gives the default, so a number box will do where the only word, such as "auto", is that.
  if (
    open.length === 1 &&
    ["integer", "number"].includes(open[0].type) &&
    words.every((word) => word === schema.default)
  ) {
    return numberBox(open[0], value, schema.default);
  }
  return textBox(
    open.some(({ type }) => type === "string"),
    value,
    schema.default,
  );
}

function checkbox(checked) {
  const input = h("input", { type: "checkbox", checked });
  return { input, read: () => input.checked };
}

function menu(words, value, usual) {
  const choices = words.includes(usual) ? words : [undefined, ...words];
  const options = choices.map((word) =>
    h("option", { selected: word === (value ?? usual) }, String(word ?? "auto")),
  );
  const input = h("select", options);
  return { input, read: () => choices[input.selectedIndex] };
}

function numberBox(limits, value, usual) {
  const input = h("input", {
    type: "number",
    step: limits.type === "integer" ? 1 : "any",
    min: limits.minimum ?? limits.exclusiveMinimum,
    max: limits.maximum ?? limits.exclusiveMaximum,
    placeholder: usual ?? "auto",
    value,
  });
  return { input, read: () => (input.value === "" ? undefined : input.valueAsNumber) };
}

/** What is not plain text is typed as JSON. If it does not parse, it is sent as it is, and the server judges it. */
function textBox(isText, value, usual) {
  const written = (given) => (typeof given === "string" ? given : JSON.stringify(given));
  const input = h("input", {
    type: "text",
    placeholder: written(usual ?? "auto"),
    value: written(value ?? ""),
  });
  function read() {
    if (input.value === "") return undefined;
    try {
      return isText ? input.value : JSON.parse(input.value);
    } catch {
      return input.value;
    }
  }
  return { input, read };
}
