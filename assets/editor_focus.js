// Moves the focus into the editor when a card or a box opens it, and back again when it closes.
// The cards and the tree note the opener in window.cubtOpener.

function giveFocusBack() {
  const opener = window.cubtOpener;
  if (!opener || document.querySelector(".st-key-editor")) return;
  const picture = document.querySelector(`.st-key-${opener.key}`);
  // An edit may have removed the box that was clicked.
  const part = picture?.querySelector(`[data-node="${opener.node}"]`) ?? picture?.querySelector("[data-node]");
  part?.focus();
}

// So that typing replaces the name at once. The field is drawn after this script, so it waits for the run to end.
function selectName(editor, triesLeft = 100) {
  if (!editor.isConnected || document.activeElement !== editor || !triesLeft) return;
  const field = editor.querySelector(".st-key-cluster_name input");
  const isRunning = !document.querySelector("[data-test-script-state=notRunning]");
  if (isRunning || !field) setTimeout(() => selectName(editor, triesLeft - 1), 30);
  else setTimeout(() => { field.focus({ preventScroll: true }); field.select(); }, 30);
}

export default function ({ parentElement, setTriggerValue }) {
  const editor = parentElement.closest(".st-key-editor");
  editor.tabIndex = -1;
  editor.role = "region";
  editor.ariaLabel = "Editor";
  if (window.cubtOpener?.isNew) {
    window.cubtOpener.isNew = false;
    editor.focus({ preventScroll: true });
    editor.scrollIntoView({ block: "nearest" });
    if (matchMedia("(pointer: fine)").matches) selectName(editor); // on a phone, a keyboard would cover the editor
  }

  // An edit can replace the field that has the focus, so the whole page listens. An open list takes Esc for itself.
  const closeOnEscape = (event) => {
    const isListOpen = document.querySelector("[role=listbox], [data-testid=stPopoverBody]");
    const isOnCut = event.target.matches?.(".handle"); // where Esc takes a move back
    if (event.key === "Escape" && !isListOpen && !isOnCut) setTriggerValue("closed", true);
  };
  document.removeEventListener("keydown", window.cubtCloseEditor, true);
  document.addEventListener("keydown", closeOnEscape, true);
  window.cubtCloseEditor = closeOnEscape;

  return () => {
    document.removeEventListener("keydown", closeOnEscape, true);
    setTimeout(giveFocusBack, 50); // once the page has been drawn without the editor
  };
}
