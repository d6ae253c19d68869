// The plot of the rows. pages/parts/common/plot_view.py is the other half, and says why this is no st.plotly_chart.

const WAIT_FOR_PLOTLY = 20000; // milliseconds
const NAME_FONT_SIZE = 11;
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]]; // across and down; the best first

async function loadedPlotly() {
  const start = performance.now();
  while (!window.Plotly && performance.now() - start < WAIT_FOR_PLOTLY) {
    await new Promise((resolve) => setTimeout(resolve, 25));
  }
  return window.Plotly;
}

// Each trace of rows lists their leaves in `meta`. Rows of other leaves than these are faded.
function selection(trace, leaves) {
  if (!leaves || !trace.meta) return null;
  const wanted = new Set(leaves);
  return JSON.parse(trace.meta).flatMap((leaf, point) => (wanted.has(leaf) ? [point] : []));
}

function light(root, leaves) {
  const graph = root.querySelector(".graph");
  const wanted = leaves ?? root.picked;
  if (!graph.data || String(wanted) === String(root.lit)) return;
  root.lit = wanted;
  window.Plotly.restyle(graph, { selectedpoints: graph.data.map((trace) => selection(trace, wanted)) });
}

// A name goes on the first side of its marker on which it covers nothing. One with no room waits for a zoom.
function writeNames(root) {
  const graph = root.querySelector(".graph");
  const layer = root.querySelector(".names");
  layer.replaceChildren();
  if (!graph.layout.meta) return;

  const { xaxis, yaxis } = graph._fullLayout;
  const area = { left: xaxis._offset, top: 0, right: root.clientWidth, bottom: yaxis._offset + yaxis._length };
  const rows = JSON.parse(graph.layout.meta)
    .map(([x, y, name]) => ({ x: xaxis._offset + xaxis.l2p(x), y: yaxis._offset + yaxis.l2p(y), name }))
    .filter(({ x, y }) => x >= area.left && x <= area.left + xaxis._length && y >= yaxis._offset && y <= area.bottom);
  const radius = rows.length < 100 ? 5 : 3;
  const taken = rows.map(({ x, y }) => ({ left: x - radius, right: x + radius, top: y - radius, bottom: y + radius }));
  const meets = (one, other) =>
    one.left < other.right && other.left < one.right && one.top < other.bottom && other.top < one.bottom;

  const pen = document.createElement("canvas").getContext("2d");
  pen.font = `${NAME_FONT_SIZE}px ${getComputedStyle(layer).fontFamily}`;
  const height = NAME_FONT_SIZE + 2;
  const isFree = (box) =>
    box.left >= area.left && box.right <= area.right && box.top >= area.top && box.bottom <= area.bottom &&
    !taken.some((other) => meets(box, other));

  function tryToWrite({ x, y, name }, distance) {
    const text = name.length > 24 ? `${name.slice(0, 23)}…` : name;
    const width = Math.ceil(pen.measureText(text).width) + 2;
    for (const [across, down] of SIDES) {
      const reach = (radius + distance) / (across && down && distance > 1 ? Math.SQRT2 : 1);
      const left = x + across * reach + ((across - 1) * width) / 2;
      const top = y + down * reach + ((down - 1) * height) / 2;
      const box = { left, top, right: left + width, bottom: top + height };
      if (!isFree(box)) continue;
      taken.push(box);
      const label = layer.appendChild(document.createElement("span"));
      label.textContent = text;
      label.style.cssText = `left: ${left}px; top: ${top}px; font-size: ${NAME_FONT_SIZE}px; line-height: ${height}px`;
      if (distance > 1) {
        const leader = layer.appendChild(document.createElement("i"));
        leader.style.cssText = `left: ${x}px; top: ${y}px; width: ${radius + distance}px; rotate: ${Math.atan2(down, across)}rad`;
      }
      return true;
    }
    return false;
  }

  // In a small table, a name with no room beside its marker may stand further off, at the end of a line.
  let waiting = rows;
  for (const distance of rows.length <= 60 ? [1, 14, 28] : [1]) {
    waiting = waiting.filter((row) => !tryToWrite(row, distance));
  }
}

function themed(layout, root) {
  const style = getComputedStyle(root);
  const paper = style.getPropertyValue("--st-background-color");
  const axis = { gridcolor: "#8a8f9833", tickfont: { size: 12 }, ticklabelstandoff: 4, title: { font: { size: 14 } } };
  const look = {
    font: { color: style.color, family: style.fontFamily },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    hoverlabel: { bgcolor: paper, font: { color: style.color } },
    xaxis: axis,
    yaxis: axis,
  };
  return { ...layout, template: { layout: look }, showlegend: false, width: root.clientWidth, height: root.clientHeight };
}

async function draw(root, data) {
  const graph = root.querySelector(".graph");
  const figure = JSON.parse(data.figure);
  const layout = themed(figure.layout, root);
  root.home = { "xaxis.range": layout.xaxis.range?.slice(), "yaxis.range": layout.yaxis.range?.slice() };

  // A zoom lasts for as long as the plot shows the same columns of the same table.
  if (root.view !== data.view) root.isZoomed = false;
  root.view = data.view;
  if (root.isZoomed) {
    for (const axis of ["xaxis", "yaxis"]) Object.assign(layout[axis], { range: graph.layout[axis].range, autorange: false });
  }
  root.picked = root.lit = data.picked;
  for (const trace of figure.data.filter((trace) => trace.meta)) {
    trace.selectedpoints = selection(trace, data.picked);
    trace.selected = { marker: { opacity: 1 } };
    trace.unselected = { marker: { opacity: 0.1 } };
  }

  const isNew = !graph.data;
  await window.Plotly.react(graph, figure.data, layout, { displayModeBar: false, doubleClick: false, showTips: false });
  writeNames(root);
  if (!isNew) return;
  graph.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((name) => name.includes("range["))) root.isZoomed = true;
    writeNames(root);
  });
  graph.on("plotly_doubleclick", () => {
    root.isZoomed = false;
    const hasRanges = root.home["xaxis.range"];
    const whole = hasRanges ? structuredClone(root.home) : { "xaxis.autorange": true, "yaxis.autorange": "reversed" };
    window.Plotly.relayout(graph, whole);
  });
  root.observer = new ResizeObserver(() => {
    const size = { width: root.clientWidth, height: root.clientHeight };
    const hasChanged = size.width !== graph.layout.width || size.height !== graph.layout.height;
    if (size.width && hasChanged) window.Plotly.relayout(graph, size);
  });
  root.observer.observe(root);
}

export default function ({ data, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector(".cubt-plot");
  const signature = JSON.stringify([data, getComputedStyle(root).color]);
  if (root.signature !== signature) {
    root.signature = signature;
    root.ariaBusy = "true";
    // One drawing waits for the one before it, and is skipped if a newer one has come meanwhile.
    root.drawing = Promise.allSettled([root.drawing]).then(async () => {
      if (!(await loadedPlotly())) return setTriggerValue("failed", true);
      if (root.signature !== signature || !root.isConnected) return;
      await draw(root, data);
      if (root.signature === signature) root.ariaBusy = "false";
    });
  }

  // The pointer crosses many boxes on its way, so only the latest is drawn.
  window.removeEventListener("cubt-light", root.onLight);
  root.onLight = ({ detail }) => {
    cancelAnimationFrame(root.frame);
    root.frame = requestAnimationFrame(() => light(root, detail));
  };
  window.addEventListener("cubt-light", root.onLight);

  return () => {
    window.removeEventListener("cubt-light", root.onLight);
    cancelAnimationFrame(root.frame);
    root.observer?.disconnect();
    root.drawing.finally(() => window.Plotly?.purge(root.querySelector(".graph")));
  };
}
