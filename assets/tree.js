// Makes the tree's drawing answer to the pointer and the keyboard. pages/parts/common/tree_view.py is the other half.

const PHONE = "(max-width: 640px)";
const PHONE_HEIGHT = 900; // a phone scrolls, so the tree may be long there
const LEAST_ROOM = [200, 100]; // these two are the server's bounds too
const LARGEST_ROOM = [4000, 3000];
const SVG = "http://www.w3.org/2000/svg";

function shape(name, attributes) {
  const element = document.createElementNS(SVG, name);
  for (const [attribute, value] of Object.entries(attributes)) element.setAttribute(attribute, value);
  return element;
}

function asButton(element, label, act) {
  element.setAttribute("tabindex", "0");
  element.setAttribute("role", "button");
  element.setAttribute("aria-label", label);
  element.onclick = act;
  element.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    act();
  };
}

// The plot listens for this. Null puts the light out.
function light(leaves) {
  window.dispatchEvent(new CustomEvent("cubt-light", { detail: leaves }));
}

function wireBox(box, data, send) {
  const node = Number(box.dataset.node);
  const label = box.querySelector("title").textContent;
  box.dataset.focus = `node-${node}`;
  box.onpointerenter = () => light(data.leaves[node]);
  box.onpointerleave = box.onblur = () => light(null);
  box.onfocus = () => box.matches(":focus-visible") && light(data.leaves[node]);
  if (box.classList.contains("folded")) {
    asButton(box, `Unfold ${label}`, () => send("view", { unfold: node }));
  } else if (data.canEdit) {
    asButton(box, label, () => {
      window.cubtOpener = { key: data.key, node, isNew: true };
      send("picked", { node });
    });
  }

  if (!box.classList.contains("split") || node === 0) return;
  const frame = box.querySelector(".frame");
  const x = frame.x.baseVal.value + frame.width.baseVal.value;
  const fold = shape("g", { class: "fold", transform: `translate(${x - 2} ${frame.y.baseVal.value + 2})` });
  fold.append(shape("circle", { r: 7 }), shape("path", { d: "M-3.5,0h7" }), shape("title", {}));
  fold.lastChild.textContent = "Fold this branch";
  asButton(fold, `Fold: ${label}`, () => send("view", { fold: node }));
  fold.dataset.focus = `node-${node}`; // the folded box takes the focus over
  box.after(fold);
}

// While a cut is on the move, the picture shows what it would do. The server hears of it once, when it is let go.
function wireCut(cut, drag, svg, send) {
  const node = Number(cut.dataset.cut);
  const left = Number(cut.dataset.left);
  const width = Number(cut.dataset.width);
  const box = svg.querySelector(`[data-node="${node}"]`);
  const handle = cut.querySelector(".handle");
  const needle = cut.querySelector(".needle").getBBox();
  const originals = new Map();
  let at = drag.at;

  function remember(element) {
    if (!originals.has(element)) originals.set(element, element.cloneNode(true));
  }

  function write(text, words, maxWidth) {
    remember(text);
    text.textContent = words;
    text.removeAttribute("textLength");
    if (text.getComputedTextLength() > maxWidth) text.setAttribute("textLength", maxWidth);
    return Math.min(text.getComputedTextLength(), maxWidth);
  }

  function restore() {
    for (const [element, original] of originals) {
      element.removeAttribute("textLength");
      element.textContent = original.textContent;
      for (const { name, value } of original.attributes) element.setAttribute(name, value);
    }
    originals.clear();
  }

  const counted = (rows) => `${drag.isSampled ? "≈" : ""}${rows.toLocaleString("en-US")}`;

  function showCounts() {
    for (const [leaf, { rows, shares }] of Object.entries(drag.leaves)) {
      const leafBox = svg.querySelector(`[data-node="${leaf}"]`);
      const frame = leafBox.querySelector(".frame").getBBox();
      const share = leafBox.querySelector(".share");
      const count = leafBox.querySelector(".count");
      write(share, shares[at], 2.1 * Number(share.getAttribute("font-size")));
      const room = frame.x + frame.width - 3 - Number(count.getAttribute("x"));
      write(count, `${counted(rows[at])} ${drag.nouns[rows[at] === 1 ? 0 : 1]}`, room);
    }
    // The two branches give up their conditions, which no longer hold, for the rows that would take them.
    for (const [child, rows] of Object.entries(drag.sides)) {
      const label = svg.querySelector(`.label[data-child="${child}"]`);
      const frame = label.querySelector(".frame").getBBox();
      const [first, ...others] = label.querySelectorAll("text");
      const length = write(first, counted(rows[at]), frame.width - 6);
      first.setAttribute("x", frame.x + (frame.width - length) / 2);
      others.forEach((line) => write(line, "", 0));
    }
    const value = cut.querySelector("text");
    if (value) {
      const length = write(value, drag.texts[at], width);
      const start = left + drag.places[at] * width - length / 2;
      value.setAttribute("x", Math.min(Math.max(start, left), left + width - length));
    }
  }

  function moveTo(stop) {
    at = Math.min(Math.max(stop, 0), drag.places.length - 1);
    handle.setAttribute("transform", `translate(${(drag.places[at] - drag.places[drag.at]) * width})`);
    box.classList.toggle("moving", at !== drag.at && Boolean(cut.querySelector("text")));
    const [goLeft, goRight] = Object.values(drag.sides).map((rows) => counted(rows[at]));
    handle.setAttribute("aria-valuenow", at);
    handle.setAttribute("aria-valuetext", `up to ${drag.texts[at]}: ${goLeft} and ${goRight} ${drag.nouns[1]}`);
    if (at === drag.at) restore();
    else showCounts();
  }

  let sent = drag.at;
  function commit() {
    if (at === sent || !handle.isConnected) return;
    sent = at;
    send("moved", { node, ...drag.splits[at] });
  }

  handle.append(shape("rect", { class: "grip", x: needle.x - 9, y: needle.y - 8, width: 20, height: needle.height + 8 }));
  handle.append(shape("title", {}));
  handle.lastChild.textContent = "Drag the cut, or use the arrow keys and then Enter";
  handle.dataset.focus = `cut-${node}`;
  const roles = { tabindex: 0, role: "slider", "aria-valuemin": 0, "aria-valuemax": drag.places.length - 1 };
  for (const [name, value] of Object.entries(roles)) handle.setAttribute(name, value);
  handle.setAttribute("aria-label", `Cut on ${drag.column}`);
  moveTo(at);

  handle.onpointerdown = (event) => {
    if (event.button) return;
    handle.setPointerCapture(event.pointerId);
    const pixelsPerPlace = width * svg.querySelector(".cut").getScreenCTM().a;
    const start = drag.places[at];
    handle.onpointermove = (move) => {
      const place = start + (move.clientX - event.clientX) / pixelsPerPlace;
      const distances = drag.places.map((other) => Math.abs(other - place));
      if (Math.abs(move.clientX - event.clientX) > 2 || at !== drag.at) moveTo(distances.indexOf(Math.min(...distances)));
    };
  };
  handle.onpointerup = () => {
    const wasHeld = Boolean(handle.onpointermove);
    handle.onpointermove = null;
    if (wasHeld && at === drag.at) box.onclick(); // a mere click picks the split
    else commit();
  };
  const cancel = () => {
    handle.onpointermove = null;
    moveTo(drag.at);
  };
  handle.onpointercancel = cancel;
  handle.onblur = commit;
  handle.onkeydown = (event) => {
    const steps = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10, Home: -1e3, End: 1e3 };
    if (event.key in steps) moveTo(at + steps[event.key]);
    else if (event.key === "Enter") commit();
    else if (event.key === "Escape") cancel();
    else return;
    event.preventDefault();
  };
}

// The server lays the tree out, so it must know the room. Until it answers, the drawing is scaled to fit.
function watchRoom(root, data, send) {
  root.observer?.disconnect();
  root.knownRoom = data.room;

  function report() {
    root.removeAttribute("aria-busy");
    const room = [root.clientWidth, matchMedia(PHONE).matches ? PHONE_HEIGHT : root.clientHeight];
    const hasChanged = room.some((length, side) => Math.abs(length - root.knownRoom[side]) > 2);
    if (!hasChanged || room.some((length, side) => length < LEAST_ROOM[side] || length > LARGEST_ROOM[side])) return;
    root.knownRoom = room;
    send("view", { room });
  }

  root.observer = new ResizeObserver(() => {
    root.setAttribute("aria-busy", "true");
    clearTimeout(root.timer);
    root.timer = setTimeout(() => whenIdle(root, report), 60);
  });
  root.setAttribute("aria-busy", "true"); // the drawing may yet be replaced by one that suits the room
  root.observer.observe(root);
}

// The buttons for zooming go into a corner in which they cover no box.
function placeButtons(root) {
  const buttons = root.querySelector(".zoom");
  const parts = [...root.querySelectorAll(".frame, .key text, .trace, .link")].map((part) => part.getBoundingClientRect());
  for (const corner of ["top: 0; right: 0", "top: 0; left: 0", "bottom: 0; right: 0", "bottom: 0; left: 0"]) {
    buttons.style.cssText = corner;
    const own = buttons.getBoundingClientRect();
    const covers = (part) => part.left < own.right && own.left < part.right && part.top < own.bottom && own.top < part.bottom;
    if (!root.classList.contains("overflows") && !parts.some(covers)) return;
  }
}

// A message carries the value of every widget. One that is sent during a run would arrive after it, and put back
// the values that this run has just changed. So it waits.
function whenIdle(root, act) {
  if (document.querySelector("[data-test-script-state=running]")) setTimeout(() => whenIdle(root, act), 50);
  else if (root.isConnected) act();
}

export default function ({ data, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector(".cubt-tree-view");
  const canvas = root.querySelector(".canvas");
  const send = (name, value) => whenIdle(root, () => setTriggerValue(name, value));
  watchRoom(root, data, send);

  for (const button of root.querySelectorAll("button")) {
    const step = Number(button.dataset.zoom);
    button.setAttribute("aria-disabled", !data.zooms.includes(step));
    button.onclick = () => data.zooms.includes(step) && send("view", { zoom: step });
  }
  root.classList.toggle("editable", data.canEdit);
  root.classList.toggle("has-more", data.hasMore);
  root.classList.toggle("overflows", data.overflows);
  canvas.tabIndex = data.overflows ? 0 : -1;

  // A run that changes nothing must not take a cut out of the user's hand.
  if (root.drawn !== data.svg) {
    root.drawn = data.svg;
    const focused = canvas.contains(document.activeElement) && document.activeElement.dataset.focus;
    canvas.querySelectorAll(".handle").forEach((handle) => (handle.onblur = null));
    const middle = (canvas.scrollLeft + canvas.clientWidth / 2) / canvas.scrollWidth;
    canvas.innerHTML = data.svg;
    canvas.scrollLeft = middle * canvas.scrollWidth - canvas.clientWidth / 2;
    const svg = canvas.firstChild;
    svg.querySelectorAll("[data-node]").forEach((box) => wireBox(box, data, send));
    for (const [node, drag] of Object.entries(data.drags)) {
      wireCut(svg.querySelector(`[data-cut="${node}"]`), drag, svg, send);
    }
    if (focused) svg.querySelector(`[data-focus="${focused}"]`)?.focus({ preventScroll: !data.overflows });
    placeButtons(root);
    light(null);
  }
  return () => root.observer.disconnect();
}
