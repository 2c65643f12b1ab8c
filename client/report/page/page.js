// @ts-check
"use strict";

/**
 * @typedef {"holdout" | "snr" | "psnr" | "ssim" | "seconds"} Metric
 * @typedef {{slice: number, point: number, final?: boolean, energy?: number, error?: string}
 *   & Partial<Record<Metric, number>>} Row
 * @typedef {{image?: string, error?: string, snr?: number}} Picture
 * @typedef {{zeroFilled: Picture, best: Picture, reference: Picture, points: Record<number, Picture>, gain: number}} View
 * @typedef {{axes: string[], points: string[][], ranking: number[], slices: number, reference: boolean,
 *   rows: Row[], views: Record<number, View>}} Data
 * @typedef {{value?: number, error?: string}} Score
 */

/** @param {string} id */
const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @type {Data} */
const data = JSON.parse(byId("data").textContent ?? "");
const winner = data.ranking[0];
const trials = data.rows.filter((row) => !row.final);
const tuned = new Set(trials.map((row) => row.slice));
/** @type {Metric} */
const deciding = data.reference ? "snr" : "holdout";
/** @type {Record<Metric, {name: string, unit: string, digits: number}>} */
const metrics = {
  snr: { name: "SNR", unit: " dB", digits: 2 },
  holdout: { name: "Hold-out SNR", unit: " dB", digits: 2 },
  psnr: { name: "PSNR", unit: " dB", digits: 2 },
  ssim: { name: "SSIM", unit: "", digits: 4 },
  seconds: { name: "Time", unit: " s", digits: 2 },
};
// Samples of the viridis colour map.
const ramp = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const maxMaps = 24, maxCells = 20000, maxFailures = 100;
/** @type {number | undefined} The point that is shown beside the winner. */
let chosen;

/**
 * Strings among the children become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Partial<HTMLElementTagNameMap[Tag]>} properties @param {(Node | string)[]} children
 */
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @template T, K @param {T[]} items @param {(item: T) => K} key */
function group(items, key) {
  /** @type {Map<K, T[]>} */
  const groups = new Map();
  for (const item of items) groups.get(key(item))?.push(item) ?? groups.set(key(item), [item]);
  return groups;
}

/** @param {number} n @param {string} noun */
const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
/** @param {number} axis */
const axisName = (axis) => (data.axes[axis] === "lambda" ? "λ" : data.axes[axis]);
/** @param {string} value */
const pretty = (value) => value.replace(/^inf$/, "∞").replace(/(\d)x(\d)/, "$1×$2");
/** Among several methods, only ADMM's points have a rank. @param {number} point @param {number} axis */
const applies = (point, axis) => data.axes[axis] !== "rank" || data.points[point][axis] !== "auto" || !data.axes.includes("method");
/** @param {number} point */
const label = (point, axes = [...data.axes.keys()]) =>
  axes.filter((axis) => applies(point, axis)).map((axis) => `${axisName(axis)} ${pretty(data.points[point][axis])}`).join(", ");
/** @param {number | undefined} value @param {Metric} metric */
const figure = (value, metric) => (value === undefined ? "" : value.toFixed(metrics[metric].digits) + metrics[metric].unit);

/**
 * Pools one point's rows as the winner was chosen: SNRs as if the slices were one array.
 * @param {Row[]} rows @param {Metric} metric @returns {Score}
 */
function pool(rows, metric) {
  const error = rows.find((row) => row.error)?.error;
  const scored = rows.filter((row) => row[metric] !== undefined);
  if (scored.length <= 1) return { value: scored[0]?.[metric], error };
  /** @param {(value: number, energy: number) => number} term */
  const sum = (term) => scored.reduce((total, row) => total + term(row[metric] ?? 0, row.energy ?? 0), 0);
  if (metric !== "snr" && metric !== "holdout") return { value: sum((value) => value) / scored.length, error };
  return { value: 10 * Math.log10(sum((_, energy) => energy) / sum((value, energy) => energy * 10 ** (-value / 10))) || 0, error };
}

/** @param {Row[]} rows @param {Metric} metric */
const scoresOf = (rows, metric) => new Map([...group(rows, (row) => row.point)].map(([point, its]) => [point, pool(its, metric)]));

/** @param {string | undefined} png @param {string} title @param {string} note */
function panel(png, title, note) {
  const image = make("img", { src: `data:image/png;base64,${png}`, alt: title });
  return make("figure", {}, image, make("figcaption", {}, make("b", {}, title), make("span", {}, note || "\u00a0")));
}

/** @param {number} point @param {string} title @param {(Node | string)[]} children */
function pointButton(point, title, ...children) {
  const button = make("button", { title, className: point === winner ? "winner" : point === chosen ? "chosen" : "" }, ...children);
  button.dataset.point = String(point);
  return button;
}

/** @param {View | undefined} view @param {Map<number, Score>} scores @param {Metric} metric */
function drawComparison(view, scores, metric) {
  if (!view) return byId("comparison").replaceChildren(make("p", { className: "quiet" }, "This page holds no pictures of this slice."));
  /** @param {Picture} picture @param {string} title @param {string} note */
  const column = (picture, title, note) => {
    const error = picture.error ? [panel(picture.error, `Error ×${view.gain}`, "")] : [];
    return make("div", {}, panel(picture.image, title, note), ...error);
  };
  /** @param {number} point */
  const describe = (point) => [label(point), figure(scores.get(point)?.value, metric)].filter(Boolean).join(" · ");
  const columns = [
    column(view.zeroFilled, "Zero-filled", metric === "snr" ? figure(view.zeroFilled.snr, "snr") : ""),
    column(view.best, "★ Best", describe(winner)),
  ];
  if (chosen !== undefined && chosen !== winner) {
    const why = scores.get(chosen)?.error ?? "This page holds no picture of this point.";
    const picture = view.points[chosen];
    columns.push(picture ? column(picture, "Chosen", describe(chosen)) : make("div", {}, make("b", {}, describe(chosen)), why));
  }
  if (view.reference.image) columns.push(column(view.reference, "Reference", ""));
  byId("comparison").replaceChildren(...columns);
}

/** @param {number} level From 0 to 1. */
function colour(level) {
  const at = level * (ramp.length - 1), low = Math.min(Math.floor(at), ramp.length - 2);
  return `rgb(${ramp[low].map((v, i) => Math.round(v + (at - low) * (ramp[low + 1][i] - v))).join(" ")})`;
}

/** The values of an axis in ascending order, or one blank for no axis. @param {number[]} points @param {number} axis */
function ticks(points, axis) {
  /** @param {string} text */
  const size = (text) => (text === "inf" ? Number.MAX_VALUE : text.split("x").reduce((area, side) => area * Number(side), 1) || 0);
  return [...new Set(points.map((point) => data.points[point][axis] ?? ""))].sort((a, b) => size(a) - size(b));
}

/** @param {number[]} points @param {number} across @param {number} down @param {(point: number, dense: boolean) => Node} cell */
function heatMap(points, across, down, cell) {
  const columns = ticks(points, across), rows = ticks(points, down), dense = columns.length > 14 || rows.length > 24;
  const at = new Map(points.map((point) => [`${data.points[point][down] ?? ""} ${data.points[point][across] ?? ""}`, point]));
  const corner = [down, across].map(axisName).filter(Boolean).join(" \\ ");
  const head = make("tr", {}, make("th", {}, corner), ...columns.map((value) => make("th", { scope: "col" }, pretty(value))));
  const body = rows.map((row) => make("tr", {}, make("th", { scope: "row" }, pretty(row)), ...columns.map((column) => {
    const point = at.get(`${row} ${column}`);
    return make("td", {}, point === undefined ? "" : cell(point, dense));
  })));
  return make("table", { className: dense ? "dense" : "" }, make("thead", {}, head), make("tbody", {}, ...body));
}

/** Draws λ against the filter, or what varies in their place, once for each setting of the other axes.
 * @param {Map<number, Score>} scores @param {Metric} metric */
function drawMaps(scores, metric) {
  const named = ["lambda", "filter"].map((name) => data.axes.indexOf(name)).filter((axis) => axis >= 0);
  const [across, down, ...others] = [...new Set([...named, ...data.axes.keys()])];
  const values = [...scores.values()].flatMap((score) => score.value ?? []).sort((a, b) => a - b);
  // A few hopeless points would use up the colours that should tell the good ones apart.
  const high = values[values.length - 1], low = metrics[metric].unit === " dB" ? Math.max(values[0], high - 10) : values[0];
  /** @param {number} point @param {boolean} dense */
  const cell = (point, dense) => {
    const { value, error } = scores.get(point) ?? {};
    const text = value?.toFixed(metrics[metric].digits) ?? (error ? "failed" : "–");
    const mark = (point === winner ? "★ " : "") + (error && value !== undefined ? "! " : "");
    const button = pointButton(point, [label(point), figure(value, metric), error].filter(Boolean).join("\n"), dense ? mark.trim() : mark + text);
    if (value === undefined) button.classList.add("failed");
    else {
      const level = high > low ? Math.max(0, (value - low) / (high - low)) : 1;
      Object.assign(button.style, { background: colour(level), color: level > 0.55 ? "#111" : "#fff" });
    }
    return button;
  };
  const groups = group([...new Set([...data.ranking, ...data.points.keys()])], (point) => label(point, others));
  /** @type {HTMLElement[]} */
  const parts = [];
  let cells = 0;
  for (const [title, points] of groups) {
    if (parts.length === maxMaps || cells >= maxCells) break;
    const table = heatMap(points.slice(0, maxCells), across, down, cell);
    if (title) table.createCaption().append(title);
    parts.push(make("div", {}, table));
    cells += Math.min(points.length, maxCells);
  }
  if (cells < data.points.length) parts.push(make("p", { className: "quiet" }, `These maps hold ${count(cells, "point")}, with the best. results.csv has them all.`));
  if (high > low) {
    const bar = make("i", {});
    bar.style.background = `linear-gradient(to right, ${ramp.map((_, i) => colour(i / (ramp.length - 1))).join(",")})`;
    parts.push(make("span", { className: "legend" }, (low > values[0] ? "≤ " : "") + figure(low, metric), bar, figure(high, metric)));
  }
  byId("maps").replaceChildren(...parts);
}

/** @param {View | undefined} view @param {Map<number, Score>} scores @param {Metric} metric */
function drawSheet(view, scores, metric) {
  const pictures = view?.points ?? {}, points = Object.keys(pictures).map(Number), sign = metric === "seconds" ? -1 : 1;
  if (byId("order").value === "score") points.sort((a, b) => sign * ((scores.get(b)?.value ?? 0) - (scores.get(a)?.value ?? 0)));
  byId("sheet").replaceChildren(...points.map((point) => {
    const png = byId("errors").checked ? pictures[point].error : pictures[point].image;
    return pointButton(point, label(point), panel(png, (point === winner ? "★ " : "") + label(point), figure(scores.get(point)?.value, metric)));
  }));
  const missing = data.ranking.length - points.length;
  byId("sheet-note").textContent = !tuned.has(Number(byId("slice").value)) ? "Only the winner ran on this slice."
    : missing > 0 ? `${count(missing, "point")} of this slice ${missing === 1 ? "is" : "are"} not pictured.` : "";
}

function draw() {
  const slice = Number(byId("slice").value), metric = /** @type {Metric} */ (byId("metric").value);
  const scores = scoresOf(data.rows.filter((row) => row.slice === slice), metric);
  drawComparison(data.views[slice], scores, metric);
  drawMaps(byId("pool").checked || !tuned.has(slice) ? scoresOf(trials, metric) : scores, metric);
  drawSheet(data.views[slice], scores, metric);
}

function drawVerdict() {
  const tried = `${count(data.points.length, "point")} on ${tuned.size < data.slices ? `${tuned.size} of ` : ""}${count(data.slices, "slice")}`;
  if (winner === undefined) {
    byId("verdict").textContent = "No point succeeded";
    byId("basis").textContent = `Tried ${tried}.`;
    return;
  }
  const scores = scoresOf(trials, deciding), best = scores.get(winner)?.value ?? 0, next = scores.get(data.ranking[1]);
  const how = data.reference ? "against the reference" : "as estimated from the samples alone";
  const lead = next?.value === undefined || next.error ? "" : ` It leads ${label(data.ranking[1])} by ${figure(best - next.value, deciding)}.`;
  byId("verdict").textContent = `Best: ${label(winner) || "the only point"}`;
  byId("basis").textContent = `SNR ${figure(best, deciding)} ${how}.${lead} Tried ${tried}.`;
}

function drawFailures() {
  const groups = [...group(data.rows.filter((row) => row.error), (row) => row.error ?? "")];
  byId("failed").hidden = groups.length === 0;
  byId("failures").append(...groups.slice(0, maxFailures).map(([error, rows]) => {
    const where = [label(rows[0].point), data.slices > 1 ? `slice ${rows[0].slice}` : ""].filter(Boolean).join(", ");
    return make("li", {}, error, make("span", { className: "quiet" }, ` (${where}${rows.length > 1 ? ` and ${rows.length - 1} more` : ""})`));
  }));
  if (groups.length > maxFailures) byId("failures").append(make("li", {}, "results.csv has the rest."));
}

function start() {
  const pictured = Object.keys(data.views).map(Number);
  for (const slice of [...new Set([...tuned, ...pictured])].sort((a, b) => a - b)) {
    const note = !data.views[slice] ? " (scores only)" : tuned.has(slice) && tuned.size < data.slices ? " (tuned)" : "";
    byId("slice").append(new Option(slice + note, String(slice)));
  }
  const first = pictured.filter((slice) => tuned.has(slice));
  if (first.length > 0) byId("slice").value = String(first[first.length >> 1]);
  for (const [key, { name }] of Object.entries(metrics)) {
    if (key === deciding || trials.some((row) => key in row)) byId("metric").append(new Option(name, key));
  }
  byId("pool").checked = tuned.size > 1;
  byId("pool-label").hidden = tuned.size < 2;
  byId("errors-label").hidden = !data.reference;
  document.addEventListener("change", draw);
  byId("brightness").addEventListener("input", () => document.body.style.setProperty("--brightness", byId("brightness").value));
  document.addEventListener("click", (event) => {
    const button = /** @type {HTMLElement} */ (event.target).closest("button"), area = button?.closest("#maps, #sheet");
    if (!button || !area) return;
    chosen = Number(button.dataset.point);
    draw();
    /** @type {HTMLElement | null} */ (area.querySelector(`[data-point="${chosen}"]`))?.focus({ preventScroll: true });
    if (area.id === "sheet") byId("comparison").scrollIntoView({ block: "center" });
  });
  drawVerdict();
  drawFailures();
  draw();
}

start();
