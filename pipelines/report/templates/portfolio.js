// Sorts, searches and filters the rows that the page came with. Only those shown are in the document, which keeps it
// quick with thousands. The choices are kept in the address, for the Back button and for links.
(() => {
  "use strict";
  const FIRST_ROWS = 100, DAY = 864e5;
  const one = (selector) => document.querySelector(selector);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const collator = new Intl.Collator("en", { numeric: true });
  const body = one("tbody"), search = one("#search"), sorters = all("[data-sort]"), filters = all("[data-show]");
  const rows = [...body.rows].map((element) => {
    const name = element.querySelector("a").textContent, alarms = element.lastElementChild.textContent;
    const keys = [...element.cells].map((cell) => (cell.dataset.key ? Number(cell.dataset.key) : null));
    const tags = ["all", element.dataset.phase, element.dataset.verdict, "attention" in element.dataset ? "attention" : null];
    return { element, keys: [name, ...keys.slice(1)], tags, text: fold(`${name} ${alarms}`) };
  });
  const state = new URLSearchParams(location.hash.slice(1));

  function ordered(shown) {
    const sorter = sorters.find((button) => button.dataset.sort === state.get("sort"));
    const sign = state.has("down") ? -1 : 1;
    for (const button of sorters) button.parentNode.removeAttribute("aria-sort");
    one("thead small").textContent = sorter ? "" : "attention first";
    if (!sorter) return shown;
    sorter.parentNode.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const column = sorter.parentNode.cellIndex;
    return shown.sort(({ keys: { [column]: a } }, { keys: { [column]: b } }) => {
      if (a === null || b === null) return (a === null) - (b === null); // blanks go last either way
      return sign * (column ? a - b : collator.compare(a, b));
    });
  }

  function show() {
    const words = fold(state.get("q") ?? "").split(/\s+/);
    const tag = state.get("show") ?? "all";
    for (const button of filters) button.setAttribute("aria-pressed", button.dataset.show === tag);
    const found = ordered(
      rows.filter((row) => row.tags.includes(tag) && words.every((word) => row.text.includes(word))),
    );
    const shown = state.has("all") ? found : found.slice(0, FIRST_ROWS);
    body.replaceChildren(...shown.map((row) => row.element));
    const [some, total] = [shown.length, found.length].map((count) => count.toLocaleString("en"));
    const count = `${some === total ? total : `${some} of ${total}`} ${found.length === 1 ? "project" : "projects"}`;
    one("#count").textContent = !found.length ? "No project matches." : shown.length < rows.length ? count : "";
    one("#more").hidden = some === total;
  }

  function choose(changes) {
    for (const [key, value] of Object.entries(changes)) value ? state.set(key, value) : state.delete(key);
    show();
    try {
      history.replaceState(null, "", `#${state}`);
    } catch {
      // A sandboxed frame may not change its address, and Safari limits how often any page does.
    }
  }

  // A heading goes from up to down, and then back to the order of attention.
  for (const button of sorters) {
    button.addEventListener("click", () => {
      const again = state.get("sort") === button.dataset.sort, last = again && state.has("down");
      choose({ sort: !last && button.dataset.sort, down: again && !last && "1" });
    });
  }
  for (const button of filters) button.addEventListener("click", () => choose({ show: button.dataset.show }));
  search.addEventListener("input", () => choose({ q: search.value }));
  search.addEventListener("keydown", (event) => event.key === "Enter" && body.querySelector("a")?.click());
  one("#more").addEventListener("click", () => {
    choose({ all: "1" });
    body.rows[FIRST_ROWS].querySelector("a").focus();
  });
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === search || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    search.focus();
  });

  // The page may be read long after it was made, and "today" must not outlive the day.
  for (const time of all("time")) {
    const days = Math.max(Math.floor((Date.now() - Date.parse(time.dateTime)) / DAY), 0);
    const [length, unit] = days >= 730 ? [365.25, "year"] : days >= 100 ? [30.4375, "month"] : [1, "day"];
    time.textContent = ["today", "yesterday"][days] ?? `${Math.round(days / length)} ${unit}s ago`;
  }
  const aged = one("#aged"), age = aged && Math.floor((Date.now() - Date.parse(aged.dataset.run)) / DAY);
  if (age > 7) Object.assign(aged, { hidden: false, textContent: `The last run was ${age} days ago.` });

  search.value = state.get("q") ?? "";
  one(".controls").hidden = one(".more").hidden = false;
  show();
  one(".portfolio").classList.add("ready");
})();
