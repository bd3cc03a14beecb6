// Sorts, searches and filters all the projects, which the page holds as data. Only the rows shown are in the document,
// which keeps it quick with tens of thousands. The choices are kept in the address, for the Back button and for links.
(() => {
  "use strict";
  const FIRST_ROWS = 100, MORE_ROWS = 1000, DAY = 864e5;
  const one = (selector) => document.querySelector(selector);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const collator = new Intl.Collator("en", { numeric: true });
  const body = one("tbody"), search = one("#search"), sorters = all("[data-sort]"), filters = all("[data-show]");
  const kinds = all(".portfolio thead th").map((heading) => heading.className);
  const { names, slugs, tags, columns } = JSON.parse(one("#data").textContent);
  // A column is its distinct values, and each project's place among them. A cell is [key, text, notes, look, title].
  const valueOf = ([values, places], project) => values[places[project]];
  const projects = names.map((_, project) => project);
  let state, texts, limit = FIRST_ROWS;

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children); // strings become text nodes
    return made;
  }

  function spark(points) {
    const svg = one("#spark").content.firstElementChild.cloneNode(true);
    svg.firstElementChild.setAttribute("d", `M0,28 ${points} 120,28z`);
    svg.lastElementChild.setAttribute("points", points);
    return svg;
  }

  // The page may be read long after it was made, and "today" must not outlive the day.
  function ago(day) {
    const days = Math.max(Math.floor(Date.now() / DAY - day), 0);
    const [length, unit] = days >= 730 ? [365.25, "year"] : days >= 100 ? [30.4375, "month"] : [1, "day"];
    return ["today", "yesterday"][days] ?? `${Math.round(days / length)} ${unit}s ago`;
  }

  /** The same cell as index.html makes. */
  function cellOf(project, kind, [key, text, notes, look, title]) {
    const small = (kind === "fresh" && key !== null ? [ago(key)] : notes).map((note) => element("small", {}, note));
    if (kind === "name") {
      const link = element("a", { href: `projects/${slugs[project] ?? names[project]}.html` }, names[project]);
      return element("th", { scope: "row" }, link, ...small);
    }
    if (kind === "spark") return element("td", { className: `spark ${look}` }, text && spark(text));
    const alarm = (note, i) => [element("span", { className: `alarm ${i ? "" : look}` }, note), " "];
    const parts = kind === "alarms" ? notes.flatMap(alarm) : [element("span", { className: look }, text), ...small];
    return element("td", { className: text === "–" ? `${kind} none` : kind, title }, ...parts);
  }

  const rowOf = (project) => element("tr", {}, ...kinds.map((kind, i) => cellOf(project, kind, valueOf(columns[i], project))));

  function ordered(found) {
    const sorter = sorters.find((button) => button.dataset.sort === state.get("sort"));
    const sign = state.has("down") ? -1 : 1;
    for (const button of sorters) button.parentNode.removeAttribute("aria-sort");
    one("thead small").textContent = sorter ? "" : "attention first";
    if (!sorter) {
      // A project that has the very name comes before the hundreds that only contain it.
      const wanted = fold(state.get("q") ?? "").trim(), exact = (project) => texts[project].startsWith(`${wanted}\n`);
      return wanted ? found.sort((a, b) => exact(b) - exact(a)) : found;
    }
    sorter.parentNode.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const column = sorter.parentNode.cellIndex;
    if (!column) return found.sort((a, b) => sign * collator.compare(names[a], names[b]));
    const keys = projects.map((project) => valueOf(columns[column], project)[0]);
    // Blanks go last either way.
    return found.sort((a, b) => (keys[a] === null || keys[b] === null ? (keys[a] === null) - (keys[b] === null) : sign * (keys[a] - keys[b])));
  }

  function show() {
    const words = fold(state.get("q") ?? "").split(/\s+/).filter(Boolean), tag = state.get("show") ?? "all";
    for (const button of filters) button.setAttribute("aria-pressed", button.dataset.show === tag);
    if (words.length) texts ??= names.map((name, project) => fold(`${name}\n${valueOf(columns.at(-1), project)[2].join(" ")}`));
    const matches = (project) =>
      (tag === "all" || valueOf(tags, project).includes(tag)) && words.every((word) => texts[project].includes(word));
    const found = ordered(projects.filter(matches)), shown = found.slice(0, limit);
    body.replaceChildren(...shown.map(rowOf));
    const [some, total] = [shown.length, found.length].map((count) => count.toLocaleString("en"));
    const count = `${some === total ? total : `${some} of ${total}`} ${found.length === 1 ? "project" : "projects"}`;
    one("#count").textContent = !found.length ? "No project matches." : shown.length < names.length ? count : "";
    Object.assign(one("#more"), { hidden: some === total, textContent: found.length > limit + MORE_ROWS ? "Show more" : "Show all" });
  }

  function choose(changes) {
    for (const [key, value] of Object.entries(changes)) value ? state.set(key, value) : state.delete(key);
    limit = FIRST_ROWS;
    show();
    try {
      history.replaceState(null, "", `#${state}`);
    } catch {
      // A sandboxed frame may not change its address, and Safari limits how often any page does.
    }
  }

  function follow() {
    state = new URLSearchParams(location.hash.slice(1));
    search.value = state.get("q") ?? "";
    limit = FIRST_ROWS;
    show();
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
    const next = limit;
    limit += MORE_ROWS;
    show();
    body.rows[next].querySelector("a").focus();
  });
  addEventListener("hashchange", () => {
    follow();
    if (state.has("show")) one(".controls").scrollIntoView();
  });
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === search || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    search.focus();
  });

  const aged = one("#aged"), age = aged && Math.floor((Date.now() - Date.parse(aged.dataset.run)) / DAY);
  if (age > 7) Object.assign(aged, { hidden: false, textContent: `The last run was ${age} days ago.` });

  one(".controls").hidden = one(".more").hidden = false;
  follow();
  one(".portfolio").classList.add("ready");
})();
