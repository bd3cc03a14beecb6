// The pieces of a Vega-Lite spec. A user's text goes only into data and axis titles, never into an expression.
const PADDING = { left: 52, right: 14, top: 34, bottom: 44 };
const DASHES = { line: [], dashed: [6, 4], dotted: [2, 3] };
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** A layer of `rows`, whose keys x, x2, y and y2 are its channels. Null if there are no rows. */
function layer(type, rows, look = {}, encoding = {}) {
  if (!rows.length) return null;
  const channels = ["x", "x2", "y", "y2"].filter((channel) => channel in rows[0]);
  return {
    data: { values: rows.map((row) => ({ ...row })) },
    mark: { type, aria: false, ...look, color: colour(look.color ?? "ink") },
    encoding: { ...Object.fromEntries(channels.map((channel) => [channel, { field: channel }])), ...encoding },
  };
}

const line = (rows, color, style = "line", look = {}) =>
  layer("line", rows, { color, strokeWidth: 1.8, strokeDash: DASHES[style], strokeJoin: "round", clip: true, ...look });
const dots = (rows, color, look = {}) => layer("point", rows, { color, filled: true, opacity: 1, size: 30, ...look });
const labels = (rows, color, look = {}) =>
  layer("text", rows, { color, fontSize: 11.5, fontWeight: 600, ...look }, { text: { field: "text" } });

/** The 90% and 50% bands and the median of rows with `x` and quantiles, which `height` puts on the y axis. */
function fan(rows, height = (value) => value) {
  const band = (low, high) =>
    layer(
      "area",
      rows.map((row) => ({ x: row.x, y: height(row[low], row), y2: height(row[high], row) })),
      { color: "forecast", opacity: 0.2, clip: true },
    );
  const median = rows.map((row) => ({ x: row.x, y: height(row.q50, row) }));
  return [band("q05", "q95"), band("q25", "q75"), line(median, "forecast")];
}

const quantileLines = (row, base = 0) => [
  ["Median", whole(base + row.q50)],
  ["50% range", range(base + row.q25, base + row.q75)],
  ["90% range", range(base + row.q05, base + row.q95)],
];

function timeAxis(from, to, width) {
  const count = Math.max(Math.floor(width / 95), 3), domain = [at(from), at(to > from ? to : from + 1)];
  const scale = { domain, nice: false, zero: false };
  if (!dated) return { scale, axis: { tickCount: count, title: `Time (${data.unit})` } };
  // Dates stay plain numbers, whose ticks are chosen here: Vega-Lite cannot share a domain of dates among all marks.
  const { values, format } = dateTicks(...domain, count);
  return { scale, axis: { values, labelExpr: `utcFormat(datum.value, '${format}')`, title: "Date (UTC)" } };
}

/** About `count` round dates from `first` to `last`, which are in milliseconds. */
function dateTicks(first, last, count) {
  const days = (last - first) / DAY / count, values = [];
  if (days > 14) {
    const steps = [...(days * count < 1400 ? [1, 2, 3, 6] : []), 12, 24, 36, 60, 120];
    const step = steps.find((months) => months * MONTH * 1.25 >= days) ?? 240;
    const year = new Date(first).getUTCFullYear();
    for (let month = -((year * 12) % step); Date.UTC(year, month) <= last; month += step) values.push(Date.UTC(year, month));
    return { values: values.filter((value) => value >= first), format: step < 12 ? "%b %Y" : "%Y" };
  }
  const step = DAY * [1 / 4, 1, 2, 7, 14].find((length) => length >= days);
  for (let value = Math.ceil(first / step) * step; value <= last; value += step) values.push(value);
  return { values, format: step < DAY ? "%-d %b %H:%M" : "%-d %b %Y" };
}

function countAxis(title, top) {
  const format = top >= 1e5 ? "~s" : ",~r";
  return { scale: { domain: [0, top || 1], nice: false }, axis: { title, format, tickCount: 5, tickMinStep: 1 } };
}

function logAxis(title, low, high) {
  const powers = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
    powers.push(...(high / low > 300 ? [1] : [1, 2, 5]).map((digit) => Number(`${digit}e${power}`)));
  }
  const values = powers.filter((value) => low <= value && value <= high);
  return { scale: { type: "log", domain: [low, high], nice: false }, axis: { title, values, format: high > 1e6 ? "~s" : ",~r" } };
}

/** A log axis of durations: for dates with ticks such as "1 hour" and "1 week", else in the series' own unit. */
function durationAxis(title, low, high) {
  const scale = { type: "log", domain: [low, high], nice: false };
  const ticks = [
    [1 / 86400, "1 s"], [10 / 86400, "10 s"], [1 / 1440, "1 min"], [10 / 1440, "10 min"], [1 / 24, "1 hour"],
    [0.25, "6 hours"], [1, "1 day"], [7, "1 week"], [MONTH, "1 month"], [365.25, "1 year"], [3652.5, "10 years"],
  ].filter(([value]) => low <= value && value <= high);
  if (!dated || ticks.length < 2) return logAxis(`${title} (${data.unit}, log scale)`, low, high);
  const labelExpr = ticks.map(([value, text]) => `datum.value < ${value * 1.01} ? '${text}' : `).join("") + "''";
  return { scale, axis: { title: `${title} (log scale)`, values: ticks.map(([value]) => value), labelExpr } };
}

/** `headroom` is taken from the chart's height, for marks between it and the title of its y axis. */
function specOf({ x, y, layers, height, headroom = 0 }, width) {
  const text = { labelColor: colour("soft"), titleColor: colour("soft"), labelFontSize: 11.5, titleFontSize: 12 };
  const drawn = layers.filter(Boolean);
  for (const [channel, shared] of Object.entries({ x, y })) {
    // Layers share their scales and axes, which the first declares.
    const uses = drawn.map(({ encoding }) => encoding[channel]).filter((use) => use?.field);
    uses.forEach((use, i) => Object.assign(use, { type: "quantitative" }, i ? {} : shared));
  }
  const titleLimit = width - PADDING.right;
  return {
    width: width - PADDING.left - PADDING.right,
    height: height - headroom,
    padding: { ...PADDING, top: PADDING.top + headroom },
    autosize: "none",
    background: "transparent",
    layer: drawn,
    config: {
      font: getComputedStyle(document.body).fontFamily,
      view: { stroke: null },
      axis: { ...text, titleFontWeight: 400, titleLimit, labelOverlap: "greedy", labelSeparation: 4 },
      axisX: { grid: false, labelBound: 12, domainColor: colour("edge"), tickColor: colour("edge"), labelPadding: 4, titleY: 26 },
      axisY: {
        domain: false, ticks: false, gridColor: colour("rule"), labelPadding: 6,
        titleAngle: 0, titleAlign: "left", titleAnchor: "end", titleX: -PADDING.left, titleY: -14 - headroom,
      },
    },
  };
}
