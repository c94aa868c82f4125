const isTouch = matchMedia("(pointer: coarse)").matches;
const GRID = "#edf0f4";

function layoutOf(figure) {
  const axis = { gridcolor: GRID, zerolinecolor: "#d5dae2", automargin: true, exponentformat: "none", ticklabelstandoff: 4 };
  const named = figure.data.filter((trace) => trace.showlegend !== false);
  const layout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#5a6575" },
    margin: { l: 50, r: 6, t: 8, b: 36 },
    showlegend: named.length > 1,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant", tracegroupgap: 0 },
    hoverlabel: { namelength: 40 },
    modebar: { orientation: "v", bgcolor: "rgba(255,255,255,0.8)", color: "#8a94a3", activecolor: "#17202e" },
    ...figure.layout,
    xaxis: { ...axis, ...figure.layout.xaxis },
    yaxis: { ...axis, ...figure.layout.yaxis },
  };
  if (figure.kind === "time") addTimeAxis(layout, figure);
  if (figure.kind === "map") layout.showlegend = true;
  if (figure.kind === "sky") {
    const lines = { gridcolor: "#e2e6ec", linecolor: "#d5dae2", ticks: "" };
    layout.margin = { l: 28, r: 28, t: 50, b: 24 };
    Object.assign(layout.legend, { y: 1, yref: "container", yanchor: "top" });
    layout.polar = {
      angularaxis: { ...lines, rotation: 90, direction: "clockwise", tickvals: [0, 90, 180, 270], ticktext: [..."NESW"] },
      radialaxis: { ...lines, range: [90, 0], tickvals: [15, 30, 60], ticksuffix: "°", showline: false },
    };
  }
  if (isTouch) layout.dragmode = false; // a finger scrolls the page
  return layout;
}

function configOf(figure) {
  const zooming = [["zoom2d", "pan2d"], ["zoomIn2d", "zoomOut2d", "resetScale2d"]];
  const config = { responsive: true, displaylogo: false, showTips: false, scrollZoom: figure.kind === "map" };
  config.modeBarButtons = [...(["sky", "time"].includes(figure.kind) ? [] : zooming), ["toImage"]];
  if (figure.kind === "time") config.doubleClick = false; // it selects the whole drive
  // Without a mouse the buttons never hide, and would cover the data.
  if (isTouch && figure.kind !== "map") config.displayModeBar = false;
  return config;
}

async function drawAll() {
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const charts = [...document.querySelectorAll(".chart")];
  const timeFigures = figures.filter((figure) => figure.kind === "time");
  for (const figure of timeFigures) figure.peers = timeFigures.filter((other) => other.scale === figure.scale);
  for (const [index, figure] of figures.entries()) {
    if (figure.kind === "map") prepareMap(figure);
    await Plotly.newPlot(charts[index], figure.data, layoutOf(figure), configOf(figure));
    await { time: linkTimeChart, map: linkMap, sky: linkSky }[figure.kind]?.(charts[index], figure);
    await new Promise((resume) => setTimeout(resume)); // so that the top shows while the rest is drawn
  }
  offerControls();
  document.body.dataset.drawn = charts.length;
}

drawAll();
