"use strict";

function plot(element, figure) {
  const axis = { gridcolor: "#e8ecf0", zeroline: false, automargin: true };
  const template = {
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1d2733" },
      margin: { l: 45, r: 25, t: 30, b: 35 },
      legend: { orientation: "h", x: 0, y: 1, yref: "container", yanchor: "top" },
      xaxis: { ...axis, showgrid: false },
      yaxis: axis,
    },
  };
  // Plotly writes into what it is given, and a figure may be shown again.
  const { data, layout } = structuredClone(figure);
  Plotly.newPlot(element, data, { template, height: 320, dragmode: false, ...layout }, { displayModeBar: false, responsive: true });
}

const undrawn = new Set(document.querySelectorAll(".chart"));

function draw(chart) {
  undrawn.delete(chart);
  const figures = JSON.parse(chart.querySelector("script").textContent);
  const { selectedIndex, options } = chart.querySelector("select");
  chart.querySelector(".view").textContent = selectedIndex ? `The title is about "${options[0].text}", not this view.` : "";
  plot(chart.querySelector(".plot"), figures[selectedIndex]);
}

// One at a time and the nearest first, so that the findings can be read at once.
function drawNext() {
  const distance = (chart) => Math.abs(chart.getBoundingClientRect().top);
  if (!undrawn.size) return;
  draw([...undrawn].reduce((nearest, chart) => (distance(chart) < distance(nearest) ? chart : nearest)));
  setTimeout(drawNext);
}

for (const chart of undrawn) chart.querySelector("select").onchange = () => draw(chart);
addEventListener("load", () => setTimeout(drawNext));
addEventListener("beforeprint", () => undrawn.forEach(draw));
