"use strict";

// Users' text enters the page only through append and textContent, never as markup.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function fixed(value, decimals = 1) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
  return value == null ? "n/a" : value.toLocaleString("en-US", digits);
}

const numberCell = (value, decimals, style = "") => element("td", { className: `number ${style}` }, fixed(value, decimals));

function figures(title, headers, rows, className = "") {
  const head = headers.map((text, column) => element("th", { className: column && rows[0]?.[column].className ? "number" : "" }, text));
  const table = element("table", {}, element("tr", {}, ...head), ...rows.map((cells) => element("tr", {}, ...cells)));
  return element("div", { className }, element("h3", {}, title), element("div", { className: "scroll" }, table));
}

function showBank(data, bank) {
  const label = (text) => element("td", {}, text);
  const weighted = data.cet1[bank][0][0] != null;
  const ratio = weighted ? "CET1 ratio" : "leverage ratio";
  const columns = (periods) => data.scenarios.flatMap((scenario) => periods.map((period) => `${scenario} ${period}`));
  const projected = data.periods.slice(1);
  const chart = element("div");
  const verdicts = data.scenarios.map((name, s) => `${name}: ${data.reason[bank][s] ? `weak, ${data.reason[bank][s]}` : "not weak"}`);
  const ratios = Object.entries({ cet1: "CET1", tier1: "Tier 1", leverage: "Leverage" }).map(([key, name]) => [
    label(name),
    ...[data[key][bank][0][0], ...data[key][bank].flatMap((path) => path.slice(1))].map((value) => numberCell(value, 1)),
  ]);
  const parts = [
    element("p", { className: "note wide" }, `Id ${data.bank_id[bank]}, ${data.country[bank]}; assets of ${data.currency[bank]} ${fixed(data.assets[bank], 0)} million. ${verdicts.join("; ")}.`),
    element("div", {}, element("h3", {}, `Its ${ratio}, %`), chart),
    figures(`Causes of the change by ${data.periods.at(-1)}, points`, ["", ...data.scenarios],
      data.cause_names.map((name, c) => [label(name), ...data.causes[bank].map((causes) => numberCell(causes[c], 2))])),
    figures("Capital ratios, %", ["", data.periods[0], ...columns(projected)], ratios, "wide"),
    figures("Income, % of opening assets", ["", ...columns(projected)],
      data.lines.map((name, l) => [label(name), ...data.income[bank].flatMap((lines) => lines[l].map((value) => numberCell(value, 2)))]), "wide"),
  ];
  if (data.flags) {
    const styles = { b: "breach", p: "", u: "unknown" };
    const rows = data.indicator_names.map(([name, side, extension], i) => [
      label(extension ? `${name} (extension)` : name),
      label(data.thresholds[bank][i] == null ? "n/a" : `${side} ${data.thresholds[bank][i]}`),
      ...data.indicators[bank][i].map((value, c) => numberCell(value, 2, styles[data.flags[bank][i][c]])),
    ]);
    parts.push(figures("Risk indicators, % or times; breaches in bold", ["", "Breached", ...data.indicator_columns.map((pair) => pair.join(" "))], rows, "wide"));
  }
  if (data.breach_history) {
    const cell = (digit) => (digit === "u" ? numberCell(null, 0, "unknown") : numberCell(Number(digit), 0, digit === "0" ? "" : "breach"));
    const rows = data.dimension_names.map((name, d) => [label(name), ...[...data.breach_history[bank][d]].map(cell)]);
    parts.push(figures("Breaches by dimension", ["", ...data.breach_periods.map((period) => period.slice(2))], rows, "wide"));
  }
  if (data.run_offs) {
    const rows = data.run_names.map((name, r) => [label(name), numberCell(data.run_offs[bank][r], 1)]);
    parts.push(figures("Run-off of deposits that it can stand", ["", "%; 100 is never"], rows));
  }
  parts.push(figures("Values that it didn't report", ["Field", "Method"], data.fallbacks[bank].map((kind) => data.fallback_kinds[kind].map(label)), "wide"));
  document.getElementById("bank-title").textContent = data.bank_name[bank];
  document.getElementById("bank-figures").replaceChildren(...parts);
  document.getElementById("bank-detail").showModal();
  const asText = (text) => element("span", {}, text).innerHTML;
  const traces = data.scenarios.map((name, s) => ({ x: data.periods, y: data[weighted ? "cet1" : "leverage"][bank][s], name: asText(name), line: data.styles[s] }));
  plot(chart, { data: traces, layout: { height: 280, hovermode: "x unified" } });
}

function listBanks(data) {
  const [search, scenario, weakOnly, more, table] = ["search", "scenario", "weak", "more", "table"].map((id) => document.getElementById(`bank-${id}`));
  const lowest = (path) => (path[0] == null ? null : Math.min(...path));
  const breaches = (bank) => {
    const today = data.flags?.[bank].filter((row, i) => !data.indicator_names[i][2] && row[0] !== "u");
    return today?.length ? today.filter((row) => row[0] === "b").length : null;
  };
  const columns = [
    { title: "Bank", value: (b) => data.bank_name[b] },
    { title: "Id", value: (b) => data.bank_id[b] },
    { title: "Country", value: (b) => data.country[b] },
    { title: new Set(data.currency).size === 1 ? `Assets, ${data.currency[0]} m` : "Assets, m of own currency", value: (b) => data.assets[b], decimals: 0 },
    { title: "CET1 now, %", value: (b) => data.cet1[b][0][0], decimals: 1 },
    { title: "CET1 low, %", value: (b, s) => lowest(data.cet1[b][s]), decimals: 1 },
    { title: "Leverage now, %", value: (b) => data.leverage[b][0][0], decimals: 1 },
    { title: "Leverage low, %", value: (b, s) => lowest(data.leverage[b][s]), decimals: 1 },
    { title: "Breaches now", value: breaches, decimals: 0 },
    { title: "Weak because of", value: (b, s) => data.reason[b][s], style: "breach" },
  ];
  const PAGE = 20;
  const searchable = data.bank_id.map((id, b) => `${data.bank_name[b]} ${id} ${data.country[b]}`.toLowerCase());
  let [sortedBy, direction, limit] = [columns[3], -1, PAGE];

  function cell(column, bank, s) {
    const value = column.value(bank, s);
    if (column === columns[0]) return element("td", {}, element("button", { onclick: () => showBank(data, bank) }, value));
    return "decimals" in column ? numberCell(value, column.decimals) : element("td", { className: (value && column.style) || "" }, value);
  }

  function heading(column) {
    const onclick = () => { direction = column === sortedBy ? -direction : 1; sortedBy = column; draw(); };
    const ariaSort = column !== sortedBy ? null : direction > 0 ? "ascending" : "descending";
    return element("th", { className: "decimals" in column ? "number" : "", ariaSort }, element("button", { onclick }, column.title));
  }

  function draw() {
    const s = scenario.selectedIndex;
    const words = search.value.toLowerCase().split(/\s+/);
    const found = [...searchable.keys()].filter((b) => words.every((word) => searchable[b].includes(word)) && (!weakOnly.checked || data.reason[b][s]));
    const keys = data.bank_id.map((_, b) => sortedBy.value(b, s));
    // Missing figures go last, whichever way the sort runs.
    found.sort((a, b) => (keys[a] == null) - (keys[b] == null) || direction * ((keys[a] > keys[b]) - (keys[a] < keys[b])));
    table.tHead.replaceChildren(element("tr", {}, ...columns.map(heading)));
    table.tBodies[0].replaceChildren(...found.slice(0, limit).map((b) => element("tr", {}, ...columns.map((column) => cell(column, b, s)))));
    document.getElementById("bank-count").textContent = `${fixed(found.length, 0)} of ${fixed(searchable.length, 0)} banks`;
    more.hidden = found.length <= limit;
  }

  scenario.append(...data.scenarios.map((name) => element("option", {}, name)));
  scenario.selectedIndex = data.shown;
  for (const control of [search, scenario, weakOnly]) control.oninput = () => { limit = PAGE; draw(); };
  more.onclick = () => { limit *= 3; draw(); };
  draw();
}

if (document.getElementById("bank-data")) listBanks(JSON.parse(document.getElementById("bank-data").textContent));
