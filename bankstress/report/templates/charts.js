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

for (const chart of document.querySelectorAll(".chart")) {
  const figures = JSON.parse(chart.querySelector("script").textContent);
  const choice = chart.querySelector("select");
  choice.onchange = () => plot(chart.querySelector(".plot"), figures[choice.selectedIndex]);
  choice.onchange();
}
