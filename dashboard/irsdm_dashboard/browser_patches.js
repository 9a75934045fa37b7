if (!window.irsdmPatched) {
  window.irsdmPatched = true;

  // One Back undoes one move. Streamlit adds a history entry for every change of the address, and
  // a move makes several. So only the first change after the user acts adds one; the rest amend it.
  const push = history.pushState.bind(history);
  let hasActed = false;
  for (const type of ["pointerdown", "keydown", "input", "popstate"]) {
    addEventListener(type, () => (hasActed = type !== "popstate"), true);
  }
  history.pushState = (...entry) => {
    hasActed ? push(...entry) : history.replaceState(...entry);
    hasActed = false;
  };

  // Streamlit disables every box while it is offline, and sends a box's text only when the cursor
  // leaves it. So give the cursor back, or the text would be on screen and never be sent.
  addEventListener("focusout", ({ target: box }) => {
    if (!box.disabled) return;
    const watch = new MutationObserver(() => { watch.disconnect(); box.focus(); });
    watch.observe(box, { attributeFilter: ["disabled"] });
  }, true);
}
