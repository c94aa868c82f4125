// The one cursor and the one selected span, in seconds of week, that every chart follows.
const drive = JSON.parse(document.getElementById("drive").textContent);
const selection = { cursor: null, span: [...drive.span], isClock: false };
const followers = { cursor: [], span: [] };
const SHORTEST_SPAN_S = 0.5;
let redrawing = Promise.resolve();

const isWhole = () => selection.span.every((end, index) => end === drive.span[index]);
const clockTime = (tow, decimals = 0) =>
  new Date(Math.round((drive.weekUnix + tow) * 1000)).toISOString().slice(11, decimals ? 20 + decimals : 19);

// The first index whose value is not below `wanted`.
function indexFrom(sorted, wanted) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}

// A track's row nearest to a time, or null in a gap or beyond its ends.
function rowAt(track, tow) {
  const after = Math.min(indexFrom(track.tow, tow), track.tow.length - 1);
  const before = Math.max(after - 1, 0);
  const nearest = tow - track.tow[before] < track.tow[after] - tow ? before : after;
  const isBetween = track.run[before] === track.run[after] && track.tow[before] <= tow && tow <= track.tow[after];
  return isBetween || Math.abs(track.tow[nearest] - tow) < 0.06 ? nearest : null;
}

const describeTime = (tow) => `tow ${tow.toFixed(1)}, ${clockTime(Math.round(tow * 10) / 10, 1)} UTC`;

function describePlaces(tow) {
  const length = (name, value) => (value === null ? [] : [`${name} ${value.toFixed(value < 0.1 ? 3 : 2)} m`]);
  return drive.tracks.flatMap((track) => {
    const row = rowAt(track, tow);
    const name = drive.tracks.length > 1 ? `${track.name}: ` : "";
    if (row === null) return [`${name}no position`];
    const place = `${name}${track.latitude[row].toFixed(7)}°, ${track.longitude[row].toFixed(7)}°`;
    const quality = [...length("error", track.error[row]), ...length("bound", track.bound[row])].join(", ");
    return quality ? [place, quality] : [place];
  });
}

function setCursor(tow) {
  selection.cursor = tow;
  document.getElementById("readout").textContent = [describeTime(tow), ...describePlaces(tow)].join(" · ");
  for (const follow of followers.cursor) follow();
}

// `source` is the chart that already shows the span. A redraw that a later one overtakes is dropped.
function setSpan([first, last], source = null) {
  const [start, end] = drive.span;
  const length = Math.max(last - first, SHORTEST_SPAN_S);
  first = Math.max(start, Math.min(first, end - length));
  const span = (selection.span = length >= end - start ? [start, end] : [first, first + length]);
  delete document.body.dataset.span;
  redrawing = redrawing.then(async () => {
    for (const follow of followers.span) {
      if (span !== selection.span) return;
      await follow(source);
      await new Promise((resume) => setTimeout(resume));
    }
    if (span === selection.span) document.body.dataset.span = span.join(" ");
  }).catch(console.error);
}

function showTip(lines, pointer) {
  const tip = document.getElementById("tip");
  tip.hidden = !lines;
  if (!lines) return;
  tip.textContent = lines.join("\n");
  const fitsRight = pointer.clientX + 16 + tip.offsetWidth < document.documentElement.clientWidth;
  tip.style.left = `${Math.max(0, fitsRight ? pointer.clientX + 16 : pointer.clientX - 16 - tip.offsetWidth)}px`;
  tip.style.top = `${Math.max(0, pointer.clientY - 12 - tip.offsetHeight)}px`;
}

// An element that lies over a chart's plot, and a function that puts it at pixels from the plot's corner.
function overlay(chart, className) {
  const element = Object.assign(document.createElement("div"), { className, hidden: true });
  chart.after(element);
  return (box) => {
    element.hidden = !box;
    if (!box) return;
    const plot = plotBox(chart);
    const card = chart.parentElement.getBoundingClientRect();
    const corner = { left: plot.left - card.left - 1, top: plot.top - card.top - 1 };
    for (const [key, value] of Object.entries({ top: 0, ...box })) element.style[key] = `${value + (corner[key] ?? 0)}px`;
  };
}

const plotBox = (chart) => chart.querySelector(".nsewdrag").getBoundingClientRect();
const shareOf = (value, [low, high]) => (value - low) / (high - low);

function offerControls() {
  const click = (id, act) => document.getElementById(id).addEventListener("click", act);
  const toMap = () => document.querySelector(".map").scrollIntoView();
  const zoom = (factor) => {
    const [first, last] = selection.span;
    const isInside = selection.cursor !== null && first <= selection.cursor && selection.cursor <= last;
    const middle = isInside ? selection.cursor : (first + last) / 2;
    setSpan([-0.5, 0.5].map((side) => middle + side * factor * (last - first)));
  };
  const pan = (share) => setSpan(selection.span.map((end) => end + share * (selection.span[1] - selection.span[0])));
  click("zoom-in", () => zoom(0.5));
  click("zoom-out", () => zoom(2));
  click("earlier", () => pan(-0.5));
  click("later", () => pan(0.5));
  click("whole", () => setSpan(drive.span));
  click("to-map", toMap);
  click("clock", (event) => {
    selection.isClock = event.target.checked;
    setSpan(selection.span, "clock");
  });
  for (const row of document.querySelectorAll("tr[data-span]")) {
    const [first, last] = row.dataset.span.split(" ").map(Number);
    const margin = Math.max(0.15 * (last - first), 2);
    row.addEventListener("keydown", (event) => event.key === "Enter" && row.click());
    row.addEventListener("click", () => {
      setSpan([first - margin, last + margin]);
      setCursor(first);
      toMap();
    });
  }
  addEventListener("scroll", () => showTip(null));
}
