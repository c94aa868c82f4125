// The map: its colourings and arrows, and how it sets and follows the selection.
const ARROW_SPACING_PX = 110;
const MOST_ARROWS = 80;
const REACH_PX = 24;
const LEAST_VIEW_M = 20;

const visibilities = (figure, colouring) => figure.data.map((trace) => !trace.meta || trace.meta === colouring);

// Gives each track its metres on the map, and the figure two more traces: the selected span and the arrows.
function prepareMap(figure) {
  const { east, north, scale } = figure.projection;
  const radians = Math.PI / 180;
  for (const track of drive.tracks) {
    track.x = track.longitude.map((degrees) => (((degrees * radians - east + 3 * Math.PI) % (2 * Math.PI)) - Math.PI) * scale);
    track.y = track.latitude.map((degrees) => (Math.asinh(Math.tan(degrees * radians)) - north) * scale);
  }
  const added = { x: [], y: [], showlegend: false, hoverinfo: "skip" };
  figure.data.unshift({ ...added, name: "span", mode: "lines", line: { color: "#ffe27a", width: 18 } });
  figure.data.push({ ...added, name: "direction", mode: "markers", marker: { symbol: "arrow-wide", size: 10, color: "#17202e" } });
  visibilities(figure, figure.colourings[0]).forEach((visible, index) => (figure.data[index].visible = visible));
  figure.layout.hovermode = false;
}

function pathInSpan() {
  const path = { x: [], y: [] };
  for (const track of drive.tracks) {
    for (let row = indexFrom(track.tow, selection.span[0]); track.tow[row] <= selection.span[1]; row++) {
      for (const key of ["x", "y"]) path[key].push(track[key][row], ...(track.run[row] === track.run[row + 1] ? [] : [null]));
    }
    for (const key of ["x", "y"]) path[key].push(null);
  }
  return path;
}

function linkMap(map, figure) {
  const [track] = drive.tracks;
  const placeCursor = overlay(map, "cursor");
  const isInView = (each, row) => ["x", "y"].every((key) => Math.abs(shareOf(each[key][row], map.layout[`${key}axis`].range) - 0.5) <= 0.5);
  const metresPerPx = () => (map.layout.xaxis.range[1] - map.layout.xaxis.range[0]) / plotBox(map).width;

  const drawCursor = () => {
    const [each, row] = drive.tracks.map((one) => [one, rowAt(one, selection.cursor ?? NaN)]).find(([, at]) => at !== null) ?? [];
    if (!each || !isInView(each, row)) return placeCursor(null);
    const { width, height } = plotBox(map);
    placeCursor({ left: shareOf(each.x[row], map.layout.xaxis.range) * width, top: (1 - shareOf(each.y[row], map.layout.yaxis.range)) * height });
  };

  const drawArrows = () => {
    const arrows = { x: [], y: [], angle: [] };
    const pixel = metresPerPx();
    const distance = (a, b) => Math.hypot(track.x[a] - track.x[b], track.y[a] - track.y[b]) / pixel;
    for (let row = 1, last = 0; row < track.tow.length && arrows.x.length < MOST_ARROWS; row++) {
      if (!isInView(track, row) || distance(row, last) < ARROW_SPACING_PX) continue;
      let from = row - 1;
      while (distance(row, from) < 6) from--;
      if (track.run[from] !== track.run[row]) continue;
      arrows.x.push(track.x[row]);
      arrows.y.push(track.y[row]);
      arrows.angle.push((Math.atan2(track.x[row] - track.x[from], track.y[row] - track.y[from]) * 180) / Math.PI);
      last = row;
    }
    return Plotly.restyle(map, { x: [arrows.x], y: [arrows.y], "marker.angle": [arrows.angle] }, [map.data.length - 1]);
  };

  // Of rows that lie on each other, one in the selected span is preferred.
  const point = (event) => {
    const box = plotBox(map);
    const pixel = metresPerPx();
    const x = map.layout.xaxis.range[0] + (event.clientX - box.left) * pixel;
    const y = map.layout.yaxis.range[0] + (box.bottom - event.clientY) * pixel;
    let nearest = { px: REACH_PX };
    for (const each of drive.tracks) {
      each.tow.forEach((tow, row) => {
        const isOutside = tow < selection.span[0] || tow > selection.span[1];
        const px = Math.hypot(each.x[row] - x, each.y[row] - y) / pixel + (isOutside ? REACH_PX / 2 : 0);
        if (px < nearest.px) nearest = { px, tow };
      });
    }
    if (nearest.tow === undefined) return showTip(null);
    setCursor(nearest.tow);
    showTip([describeTime(nearest.tow), ...describePlaces(nearest.tow)], event);
  };

  followers.cursor.push(drawCursor);
  followers.span.push(async (source) => {
    if (source === "clock") return;
    const path = isWhole() ? { x: [], y: [] } : pathInSpan();
    await Plotly.restyle(map, { x: [path.x], y: [path.y] }, [0]);
    if (source === map) return;
    if (isWhole()) return Plotly.relayout(map, { "xaxis.autorange": true, "yaxis.autorange": true });
    const [xs, ys] = [path.x, path.y].map((values) => Float64Array.from(values.filter((value) => value !== null)).sort());
    if (!xs.length) return;
    const { width, height } = plotBox(map);
    const pixel = 1.25 * Math.max((xs.at(-1) - xs[0]) / width, (ys.at(-1) - ys[0]) / height, LEAST_VIEW_M / width);
    const around = (values, px) => [-0.5, 0.5].map((side) => (values[0] + values.at(-1)) / 2 + side * px * pixel);
    await Plotly.relayout(map, { "xaxis.range": around(xs, width), "yaxis.range": around(ys, height) });
  });

  // Where the drive passes the view more than once, the pass that holds the cursor, or else the longest.
  document.getElementById("span-of-map").addEventListener("click", () => {
    const passes = [];
    track.tow.forEach((tow, row) => {
      if (!isInView(track, row)) return;
      if (row && isInView(track, row - 1)) passes.at(-1)[1] = tow;
      else passes.push([tow, tow]);
    });
    passes.sort((a, b) => b[1] - b[0] - (a[1] - a[0]));
    if (passes.length) setSpan(passes.find(([first, last]) => first <= selection.cursor && selection.cursor <= last) ?? passes[0], map);
  });
  document.getElementById("colouring")?.addEventListener("change", (event) => {
    Plotly.restyle(map, { visible: visibilities(figure, event.target.value) });
  });
  map.addEventListener("pointermove", point);
  map.addEventListener("pointerdown", point);
  map.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && showTip(null));
  map.on("plotly_afterplot", drawCursor);
  map.on("plotly_relayouting", () => placeCursor(null));
  map.on("plotly_relayout", (change) => change.images || drawArrows());
  offerTiles(map, figure.projection);
  return drawArrows();
}
