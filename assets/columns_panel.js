// Choices stay in the browser until Apply, so quick clicks are neither lost nor fitted one by one.
// Users' text is only ever set as textContent.

const SINGLE_USES = ["outcome", "row weight"]; // only one column can have each

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

export default function ({ data, parentElement, setTriggerValue }) {
  const panel = parentElement.querySelector(".cubt-columns");
  if (panel.dataset.signature === data.signature) return; // a rerun that changed nothing
  panel.dataset.signature = data.signature;

  // Choices that were not applied outlive the closing of the panel.
  const stored = window.cubtColumnsDraft;
  const choices = stored?.signature === data.signature
    ? stored.choices
    : data.columns.map(({ use, weight }) => ({ use, weight }));

  const head = panel.querySelector("thead");
  const body = panel.querySelector("tbody");
  head.replaceChildren();
  body.replaceChildren();
  const headings = element("tr", head);
  for (const text of ["column", ...data.uses, "weight"]) element("th", headings, { textContent: text });

  const lines = data.columns.map((column, position) => {
    const row = element("tr", body);
    element("th", row, { textContent: column.label, title: column.name, scope: "row" });
    const radios = data.uses.map((use) => {
      const radio = element("input", element("label", element("td", row)), {
        type: "radio",
        name: `use-${position}`,
        value: use,
        ariaLabel: `${column.label}: ${use}`,
        disabled: !column.allowed.includes(use),
      });
      radio.onchange = () => { setUse(position, use); changed(); };
      return radio;
    });
    const weight = element("input", element("td", row), {
      type: "number", min: 0, step: "any", value: choices[position].weight, ariaLabel: `${column.label}: weight`,
    });
    weight.oninput = () => { choices[position].weight = weight.value === "" ? 1 : Number(weight.value); changed(); };
    return { row, radios, weight };
  });

  function setUse(position, use) {
    if (SINGLE_USES.includes(use)) {
      choices.forEach((choice, other) => { if (choice.use === use) setUse(other, "describes"); });
    }
    choices[position].use = data.columns[position].allowed.includes(use) ? use : "ignored";
  }

  function changed() {
    window.cubtColumnsDraft = { signature: data.signature, choices };
    show();
  }

  function show() {
    let nChanged = 0;
    lines.forEach(({ radios, weight }, position) => {
      const choice = choices[position];
      const column = data.columns[position];
      for (const radio of radios) radio.checked = radio.value === choice.use;
      weight.hidden = choice.use !== "defines";
      if (choice.use !== column.use || choice.weight !== column.weight) nChanged += 1;
    });
    const nDefining = choices.filter((choice) => choice.use === "defines").length;
    const waiting = nChanged ? ` ${nChanged} changed, and not applied yet.` : "";
    panel.querySelector("[role=status]").textContent = `${nDefining} of ${choices.length} define the clusters.${waiting}`;
  }

  const search = panel.querySelector("[type=search]");
  search.value = "";
  search.oninput = () => {
    const text = search.value.trim().toLowerCase();
    data.columns.forEach(({ name, label }, position) => {
      lines[position].row.hidden = !`${name} ${label}`.toLowerCase().includes(text);
    });
  };

  // These act on the columns that the search shows. They spare the outcome and the row weight.
  for (const button of panel.querySelectorAll("[data-all]")) {
    const use = button.dataset.all;
    button.onclick = () => {
      choices.forEach((choice, position) => {
        if (lines[position].row.hidden || SINGLE_USES.includes(choice.use)) return;
        if (use === "defines" && !data.columns[position].isClustered) return; // such as an identifier
        if (use === "describes" && choice.use !== "defines") return;
        setUse(position, use);
      });
      changed();
    };
  }

  panel.querySelector(".apply").onclick = () => {
    window.cubtColumnsDraft = null;
    setTriggerValue("applied", { signature: data.signature, choices });
  };
  show();
}
