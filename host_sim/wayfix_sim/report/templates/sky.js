// The sky plot shows the satellites' paths within the selected span, and their dots at the cursor.
const SKY_PAUSE_MS = 120; // a redraw for every move of the pointer would make it stutter

function linkSky(chart, figure) {
  const wholes = figure.data.map((trace) => ({ ...trace }));
  const draw = () => {
    const [first, last] = selection.span;
    const { cursor } = selection;
    const moment = cursor !== null && first <= cursor && cursor <= last ? cursor : null;
    const isInSpan = (tow) => tow !== null && first - figure.reach <= tow && tow <= last + figure.reach;
    const shown = wholes.map((trace) => {
      const path = wholes.find((other) => other.mode === "lines" && other.name === trace.name);
      if (trace === path) return { ...path, r: path.r.map((elevation, at) => (isInSpan(path.customdata[at]) ? elevation : null)) };
      const nearest = new Map();
      const away = (at) => Math.abs(path.customdata[at] - (moment ?? last));
      path.text.forEach((name, at) => {
        if (!isInSpan(path.customdata[at]) || (moment !== null && away(at) > figure.reach)) return;
        if (!nearest.has(name) || away(at) < away(nearest.get(name))) nearest.set(name, at);
      });
      return Object.fromEntries(["r", "theta", "text"].map((key) => [key, [...nearest.values()].map((at) => path[key][at])]));
    });
    return Plotly.restyle(chart, Object.fromEntries(["r", "theta", "text"].map((key) => [key, shown.map((each) => each[key])])));
  };
  let pause;
  followers.span.push(draw);
  followers.cursor.push(() => {
    clearTimeout(pause);
    pause = setTimeout(draw, SKY_PAUSE_MS);
  });
}
