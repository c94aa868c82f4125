// The charts against time: their axes, their hover, and how they set and follow the selection.
const CLOCK_STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const MOST_HEADROOM = 3; // a bound that runs further above the error would flatten it
const LEAST_SWEEP_PX = 20;

const isShown = (trace) => trace.visible !== "legendonly";

// The values that a trace draws within the span, with the ends of any line that crosses its edges.
function valuesInSpan({ x, y, mode }) {
  const [first, last] = selection.span;
  const reaches = (at, other) => mode === "lines" && x[other] != null && Math.min(x[at], x[other]) <= last && Math.max(x[at], x[other]) >= first;
  return y.filter((value, at) => value !== null && ((first <= x[at] && x[at] <= last) || reaches(at, at - 1) || reaches(at, at + 1)));
}

function fittedRange(figure) {
  const traces = figure.peers.flatMap((peer) => peer.data).filter(isShown);
  const sorted = (chosen) => Float64Array.from(chosen.flatMap(valuesInSpan)).sort();
  const values = sorted(traces);
  if (!values.length) return [0, 1];
  const [errors, bounds] = [false, true].map((isBound) => sorted(traces.filter((trace) => (trace.meta === "bound") === isBound)));
  let high = values.at(-1);
  if (errors.length && bounds.length) {
    const usual = Math.max(errors.at(-1), 2 * bounds[bounds.length >> 1]);
    if (high > MOST_HEADROOM * usual) high = usual;
  }
  const isFromZero = figure.layout.yaxis.rangemode === "tozero";
  const low = isFromZero ? 0 : values[0];
  const margin = 0.06 * (high - low) || 0.01 * Math.abs(high) || 1;
  return [isFromZero ? 0 : low - margin, high + margin];
}

function clockTicks() {
  const [first, last] = selection.span.map((tow) => tow + drive.weekUnix);
  const wanted = (last - first) / (innerWidth < 500 ? 4 : 6);
  const step = CLOCK_STEPS_S.find((each) => each >= wanted) ?? 86400 * Math.ceil(wanted / 86400);
  const tickvals = [];
  for (let count = Math.ceil(first / step); count * step <= last; count++) tickvals.push(count * step - drive.weekUnix);
  const day = (tow) => new Date((drive.weekUnix + tow) * 1000).toISOString().slice(0, 10);
  return { tickmode: "array", tickvals, ticktext: tickvals.map((tow) => (step < 86400 ? clockTime(tow, step < 1 ? 1 : 0) : day(tow))) };
}

const hasFittedRange = (figure) => figure.layout.yaxis.type !== "category";

function addTimeAxis(layout, figure) {
  const title = { text: "GPS seconds of week" };
  Object.assign(layout.xaxis, { title, range: [...selection.span], tickformat: ".9~r", tickangle: 0, zeroline: false });
  layout.yaxis.fixedrange = true;
  if (hasFittedRange(figure)) layout.yaxis.range = fittedRange(figure);
  layout.hovermode ??= false; // plotly's own hover reaches into gaps
  const band = (y0, fillcolor) => ([x0, x1]) => ({ type: "rect", x0, x1, y0, y1: 1, yref: "paper", fillcolor, line: { width: 0 }, layer: "below" });
  layout.shapes = [...figure.outages.map(band(0, "#fdeedd")), ...figure.wide.map(band(0.975, "#d9594c"))];
}

// The value of the nearer point, but only where the line is drawn or a lone point is within reach.
function valueAt({ x, y }, tow, reach) {
  const after = x.findIndex((each) => each !== null && each >= tow);
  const before = x.findLastIndex((each) => each !== null && each < tow);
  const [nearest] = [before, after].filter((at) => at >= 0).sort((a, b) => Math.abs(x[a] - tow) - Math.abs(x[b] - tow));
  return (before >= 0 && after === before + 1) || Math.abs(x[nearest] - tow) <= reach ? y[nearest] : null;
}

function describeValues(figure, tow, reach) {
  const plain = (label) => new DOMParser().parseFromString(label, "text/html").body.textContent;
  const lines = figure.data.filter((trace) => trace.mode === "lines" && trace.meta !== "margin" && isShown(trace));
  return lines.map((trace) => `${plain(trace.name)}: ${valueAt(trace, tow, reach) ?? "none"}`);
}

function linkTimeChart(chart, figure) {
  const [placeCursor, placeSweep] = ["cursor", "swept"].map((name) => overlay(chart, name));
  const timeAt = (clientX) => {
    const { left, width } = plotBox(chart);
    const [first, last] = chart.layout.xaxis.range;
    return first + Math.max(0, Math.min(1, (clientX - left) / width)) * (last - first);
  };
  const isOnPlot = ({ clientX, clientY }) => {
    const box = plotBox(chart);
    return box.left <= clientX && clientX <= box.right && box.top <= clientY && clientY <= box.bottom;
  };
  const drawCursor = () => {
    const share = selection.cursor === null ? -1 : shareOf(selection.cursor, chart.layout.xaxis.range);
    const { width, height } = plotBox(chart);
    placeCursor(0 <= share && share <= 1 && { left: share * width, height });
  };
  const point = (event) => {
    if (!isOnPlot(event)) return showTip(null);
    const tow = timeAt(event.clientX);
    setCursor(tow);
    const reach = (selection.span[1] - selection.span[0]) / plotBox(chart).width;
    if (!chart.layout.hovermode) showTip([describeTime(tow), ...describeValues(figure, tow, reach)], event);
  };

  let isFollowing = false;
  figure.follow = async () => {
    const ticks = selection.isClock ? clockTicks() : { tickmode: "auto", tickvals: null, ticktext: null };
    const axis = { ...ticks, range: [...selection.span], "title.text": selection.isClock ? "UTC" : "GPS seconds of week" };
    const change = Object.fromEntries(Object.entries(axis).map(([key, value]) => [`xaxis.${key}`, value]));
    if (hasFittedRange(figure)) change["yaxis.range"] = fittedRange(figure);
    isFollowing = true;
    await Plotly.relayout(chart, change).finally(() => (isFollowing = false));
  };
  followers.span.push(figure.follow);
  followers.cursor.push(drawCursor);
  chart.on("plotly_afterplot", drawCursor);
  chart.on("plotly_restyle", () => figure.peers.forEach((peer) => peer.follow?.()));
  chart.on("plotly_doubleclick", () => setSpan(drive.span));
  chart.on("plotly_relayout", (change) => {
    if (!isFollowing && Object.keys(change).some((key) => key.startsWith("xaxis.range"))) setSpan(chart.layout.xaxis.range);
  });

  // A finger that moves sideways selects a span. One that moves up or down scrolls, and so cancels.
  let sweptFrom = null;
  const endSweep = () => {
    sweptFrom = null;
    placeSweep(null);
  };
  chart.addEventListener("pointerdown", (event) => {
    if (isTouch && isOnPlot(event)) sweptFrom = event.clientX;
    point(event);
  });
  chart.addEventListener("pointermove", (event) => {
    if (sweptFrom === null) return point(event);
    const { left, height } = plotBox(chart);
    showTip(null);
    placeSweep({ left: Math.min(sweptFrom, event.clientX) - left, width: Math.abs(event.clientX - sweptFrom), height });
  });
  chart.addEventListener("pointerup", ({ clientX }) => {
    const isSweep = sweptFrom !== null && Math.abs(clientX - sweptFrom) > LEAST_SWEEP_PX;
    if (isSweep) setSpan([Math.min(sweptFrom, clientX), Math.max(sweptFrom, clientX)].map(timeAt));
    endSweep();
  });
  chart.addEventListener("pointercancel", endSweep);
  chart.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && showTip(null));
}
