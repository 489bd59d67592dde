"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// Strings among the children become text nodes, so users' words are never read as markup.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function table(header, lines, textColumns) {
  const row = (tag, cells) =>
    make("tr", {}, ...cells.map((cell, i) => make(tag, { className: i < textColumns ? "text" : "" }, cell)));
  const body = make("tbody", {}, ...lines.map((line) => row("td", line)));
  return make("table", {}, make("thead", {}, row("th", header)), body);
}

function offer(select, names, onChange) {
  select.replaceChildren(...names.map((name) => new Option(name)));
  select.onchange = onChange;
  return select;
}

function pathOf(system, root, context) {
  const path = [root];
  for (let node = root; system.question[node] >= 0; path.push(node)) {
    const { attribute, values } = system.questions[system.question[node]];
    node = system.yes[node] + (values.includes(context[attribute]) ? 0 : 1);
  }
  return path;
}

// Children are made when a node first opens, since a forest can be large.
function branch(system, node, label, path) {
  const className = path.includes(node) ? "reached" : "";
  const frames = `${system.count[node].toLocaleString("en")} frames`;
  const line = (tag, text, note) =>
    make(tag, {}, make("span", { className }, `${label}: ${text}`), make("span", { className: "note" }, ` (${note})`));
  if (system.question[node] < 0) {
    return Object.assign(line("div", `tied state ${system.leaf[node]}`, frames), { className: "leaf" });
  }
  const { name, attribute, values } = system.questions[system.question[node]];
  const summary = line("summary", `${name}?`, `gain ${system.gain[node]}, ${frames}`);
  summary.title = values.map((value) => system.attributes[attribute].values[value]).join(", ");
  const details = make("details", { open: path.includes(node) }, summary);
  const fill = () => {
    if (details.open && details.children.length === 1) {
      details.append(...["yes", "no"].map((answer, i) => branch(system, system.yes[node] + i, answer, path)));
    }
  };
  details.ontoggle = fill;
  fill();
  return details;
}

function showTrees() {
  const system = data.systems[byId("system").selectedIndex];
  const root = byId("root").selectedIndex;
  const context = [...byId("context").querySelectorAll("select")].map((select) => select.selectedIndex);
  const paths = [];
  for (let tree = system.trees[root]; tree < system.trees[root + 1]; tree++) {
    paths.push(pathOf(system, tree, context));
  }
  byId("reached").textContent = `Tied states: ${paths.map((path) => system.leaf[path.at(-1)]).join(", ")}`;
  byId("trees").replaceChildren(...paths.map((path, i) => branch(system, path[0], `state ${i + 1}`, path)));
}

function showSystem() {
  const system = data.systems[byId("system").selectedIndex];
  byId("curves").src = system.curves;
  offer(byId("root"), system.roots, showTrees).selectedIndex = Math.min(2, system.roots.length - 1);
  byId("context").replaceChildren(
    ...system.attributes.flatMap(({ name, values }) => [
      make("label", {}, `${name} `, offer(make("select", { name }), values, showTrees)),
      " ",
    ]),
  );
  showTrees();
}

function showErrors() {
  const { confusions, worst } = data.errors[byId("row").selectedIndex];
  const lines = confusions.map(([said, heard, count]) => [said ?? "(inserted)", heard ?? "(deleted)", count]);
  byId("confusions").replaceChildren(table(["said", "heard", "times"], lines, 2));
  const column = (pair) =>
    make("span", { className: pair[0] === pair[1] ? "" : "wrong" }, ...pair.map((token) => make("span", {}, token ?? "*")));
  byId("worst").replaceChildren(
    ...worst.flatMap(({ id, errors, pairs }) => [
      make("div", { className: "note" }, `${id}: ${errors} wrong`),
      make("div", { className: "pairs" }, ...pairs.map(column)),
    ]),
  );
}

byId("name").textContent = document.title = `${data.name}: senone report`;
byId("results").append(
  ...data.tables.map(({ header, lines }) => table(header, lines, 3)),
  ...data.notes.map((note) => make("div", { className: "note" }, note)),
);
for (const { name, plot } of data.sweeps) {
  byId("sweeps").append(make("h3", {}, `Sweep ${name}`), make("img", { src: plot, alt: "Error rate by setting", width: 800 }));
}
offer(byId("system"), data.systems.map(({ name }) => name), showSystem);
offer(byId("row"), data.errors.map(({ name }) => name), showErrors);
if (data.systems.length) {
  byId("system").selectedIndex = Math.max(data.systems.findIndex(({ attributes }) => attributes.length), 0);
  showSystem();
}
if (data.errors.length) showErrors();
