// One Back undoes one move. Streamlit adds a history entry for every change of the address, and a
// move makes several: the new parameters on the old page, the new page, then its defaults. So only
// the first change after the user acts adds an entry, and the rest amend it.
(() => {
  const push = history.pushState.bind(history);
  let hasActed = false;
  for (const type of ["pointerdown", "keydown", "input"]) {
    addEventListener(type, () => (hasActed = true), true);
  }
  addEventListener("popstate", () => (hasActed = false));
  history.pushState = (state, title, url) => {
    if (hasActed) push(state, title, url);
    else history.replaceState(state, title, url);
    hasActed = false;
  };
})();
