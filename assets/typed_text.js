// Text that is typed reaches the server only when its field loses the focus. A click on a download does that, but the
// file would be built before the text had arrived. So the click waits until the server has drawn the page again.

const FIELDS = ":is([data-testid=stTextInput], [data-testid=stTextArea], [data-testid=stNumberInput]) :is(input, textarea)";
const PATIENCE = 15000; // milliseconds, for a run to start

const isRunning = () => Boolean(document.querySelector("[data-test-script-state]:not([data-test-script-state=notRunning])"));

export default function () {
  if (window.cubtWatchesTyping) return;
  window.cubtWatchesTyping = true;

  let unsent = null; // the field whose text the server lacks, and what that text was before
  let sentAt = null; // when a change left for the server, until a run has started

  function onSend(field) {
    if (unsent?.field !== field) return;
    if (field.value !== unsent.before) sentAt = performance.now();
    unsent = null;
  }

  const listen = (name, handle) => document.addEventListener(name, handle, true);
  listen("beforeinput", ({ target }) => {
    const sendsByItself = target.matches?.(FIELDS) && !target.closest("[data-testid=stForm]");
    if (sendsByItself && unsent?.field !== target) unsent = { field: target, before: target.value };
  });
  listen("focusout", ({ target }) => onSend(target));
  listen("keydown", ({ target, key, ctrlKey, metaKey }) => {
    if (key === "Enter" && (target.tagName === "INPUT" || ctrlKey || metaKey)) onSend(target);
  });
  // A slider that is moved with the keyboard waits a moment before it sends its value.
  listen("keyup", ({ target, key }) => {
    if (target.matches?.("input[type=range]") && /^(Arrow|Page|Home|End)/.test(key)) {
      sentAt = performance.now() - PATIENCE + 600;
    }
  });
  new MutationObserver(() => {
    if (isRunning()) sentAt = null;
  }).observe(document.body, { subtree: true, attributeFilter: ["data-test-script-state"] });

  const isBehind = () => isRunning() || (sentAt !== null && performance.now() - sentAt < PATIENCE);
  const held = new Set();
  listen("click", async (event) => {
    const button = event.target.closest?.("[data-testid=stDownloadButton] button");
    if (!button) return;
    unsent?.field.blur(); // on a touch screen, a tap leaves the focus where it is
    if (!isBehind()) return;
    event.stopPropagation();
    event.preventDefault();

    // The run may replace the button, so it is found again by its key.
    const key = [...button.closest("[class*=st-key-]").classList].find((name) => name.startsWith("st-key-"));
    if (held.has(key)) return;
    held.add(key);
    do await new Promise((resolve) => setTimeout(resolve, 50));
    while (isBehind());
    held.delete(key);
    const buttons = [...document.querySelectorAll(`.${CSS.escape(key)} [data-testid=stDownloadButton] button`)];
    buttons.find((other) => other.checkVisibility())?.click();
  });
}
