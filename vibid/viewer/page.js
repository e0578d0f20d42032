// Sends the form to the server, and shows what comes back. All text goes in as text, never as HTML.
"use strict";

const form = document.getElementById("form");
const fields = form.elements;
const token = new URLSearchParams(location.search).get("token");
const PATIENCE_MS = 250; // work that ends sooner shows no progress bar
const SNAP_PIXELS = 10;
const READING = ["file", "channel", "rate", "unit", "sensitivity", "gain", "chain", "segment", "spec"];
const OF_THE_RECORD = [...READING, "quantity", "low", "high", "second_file", "second_channel", "model"];

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), {textContent: text}, properties);
}

function state() {
  return Object.fromEntries(new FormData(form));
}

async function ask(question, values) {
  try {
    const reply = await fetch(`${question}?${new URLSearchParams({...values, token})}`);
    return reply.ok ? await reply.json() : {error: await reply.text()};
  } catch {
    return {error: "The viewer has stopped. Start vibid view again, and open its new link."};
  }
}

class Pane {
  constructor(id) {
    this.box = document.getElementById(id);
    this.box.append(document.getElementById("pane").content.cloneNode(true));
    this.name = `${id} ${Math.random()}`; // the server drops a pane's earlier work, but not that of another page
    this.turn = 0;
    this.charts = [];
  }

  part(name) {
    return this.box.querySelector(`.${name}`);
  }

  // What is shown no longer matches the form.
  outdate() {
    this.box.ariaBusy = "true";
    return ++this.turn;
  }

  async withProgress(question, values, turn) {
    const bar = this.part("progress");
    let waiting = true;
    const timer = setInterval(async () => {
      const work = await ask("progress", {pane: this.name});
      if (!waiting || turn !== this.turn) return;
      bar.hidden = false;
      bar.firstChild.textContent = `${work.doing ?? "working"}…`;
      if (work.share == null) bar.lastChild.removeAttribute("value");
      else bar.lastChild.value = work.share;
    }, PATIENCE_MS);
    const answer = await ask(question, {...values, pane: this.name});
    waiting = false;
    clearInterval(timer);
    if (turn === this.turn) bar.hidden = true;
    return answer;
  }

  async show(values, keepZoom) {
    const turn = this.outdate();
    const zooms = Object.assign({}, ...(keepZoom ? this.charts.map((chart) => chart.zoom()) : []));
    const answer = await this.withProgress("view", {...values, ...zooms}, turn);
    if (turn !== this.turn) return;
    const charts = (answer.charts ?? []).map((one, number) => new Chart(this, values, number, one));
    const old = this.charts;
    this.charts = charts;
    // Their room stays until the new charts are drawn, so that the page does not jump.
    this.part("charts").style.minHeight = `${this.part("charts").offsetHeight}px`;
    old.forEach((chart) => chart.remove());
    this.part("charts").replaceChildren(...charts.map((chart) => chart.box));
    this.report(answer.error);
    this.part("headline").textContent = answer.headline ?? "";
    // The record's own warnings stand above already.
    const said = this === record ? [] : (record.warnings ?? []);
    this.warnings = answer.warnings ?? [];
    const news = this.warnings.filter((text) => !said.includes(text));
    this.part("warnings").replaceChildren(...news.map((text) => element("li", text)));
    this.part("commands").replaceChildren(...(answer.commands ?? []).map(command));
    this.part("tables").replaceChildren(...Object.entries(answer.tables ?? {}).map(table));
    await Promise.all(charts.map((chart) => chart.draw()));
    if (turn !== this.turn) return;
    this.part("charts").style.minHeight = "";
    this.box.ariaBusy = "false";
  }

  report(error) {
    Object.assign(this.part("error"), {textContent: error ?? "", hidden: !error});
  }
}

class Chart {
  constructor(pane, values, number, described) {
    Object.assign(this, {pane, values, number, described});
    const legend = element("div", "", {className: "legend"});
    for (const curve of described.curves.filter((one) => one.label)) {
      const swatch = element("i", "", {className: curve.kind});
      swatch.style.background = curve.colour;
      legend.appendChild(element("span")).append(swatch, curve.label);
    }
    legend.hidden = legend.children.length < 2;
    this.frame = element("div", "", {className: "chart"});
    this.box = element("div");
    this.box.append(legend, this.frame);
  }

  async draw() {
    const views = await Bokeh.embed.embed_item(this.described.figure, this.frame);
    [this.view] = views.roots;
    this.document = this.view.model.document;
    if (this.removed) return this.remove();
    this.range = this.view.model.x_range;
    this.range.change.connect(() => this.refine());
    if (this.described.gesture === "select") this.view.model.on_event("selectiongeometry", (event) => this.select(event));
    if (this.described.gesture === "cursor") this.view.model.on_event("tap", (event) => this.point(event));
    this.markStretch();
  }

  remove() {
    this.removed = true;
    if (!this.document) return;
    this.document.clear();
    Bokeh.documents.splice(Bokeh.documents.indexOf(this.document), 1);
  }

  zoom() {
    const whole = !this.range || (this.range.start <= this.range.reset_start && this.range.end >= this.range.reset_end);
    return whole ? {} : {[`zoom${this.number}`]: `${this.range.start} ${this.range.end}`};
  }

  // One request at a time, and then one more if the axis has moved meanwhile.
  async refine() {
    this.moved = true;
    if (this.frame.ariaBusy === "true") return;
    this.frame.ariaBusy = "true";
    while (this.moved && !this.removed) {
      this.moved = false;
      const answer = await ask("points", {...this.values, ...this.zoom(), chart: this.number});
      if (this.removed) return;
      this.pane.report(answer.error);
      answer.curves?.forEach((points, number) => {
        const columns = Object.entries(points).map(([key, values]) => [key, Float64Array.from(values, (one) => one ?? NaN)]);
        this.document.get_model_by_name(`${number}`).data = Object.fromEntries(columns);
      });
    }
    this.frame.ariaBusy = "false";
  }

  // To a tenth of a pixel, so that the command stays readable.
  rounded(x) {
    const scale = this.view.frame.x_scale;
    const step = Math.abs(scale.invert(scale.compute(x) + 0.1) - x);
    return `${Number(x.toFixed(Math.min(Math.max(Math.ceil(-Math.log10(step)), 0), 15)))}`;
  }

  select({geometry, final}) {
    if (!final || !(geometry.x0 < geometry.x1)) return;
    fields.start.value = this.rounded(geometry.x0);
    fields.stop.value = this.rounded(geometry.x1);
    update("start");
  }

  markStretch() {
    const [left, right] = stretch();
    const box = this.document?.get_model_by_name("stretch");
    box?.setv(left < right ? {left, right, visible: true} : {visible: false});
  }

  // On the listed peak that is nearest, if one is near.
  point({x, sx, modifiers}) {
    const scale = this.view.frame.x_scale;
    const listed = this.document.get_model_by_name(`${this.described.curves.findIndex((one) => one.kind === "peaks")}`);
    const away = (hz) => Math.abs(scale.compute(hz) - sx);
    const [peak] = [...listed.data.x].filter((hz) => away(hz) < SNAP_PIXELS).sort((a, b) => away(a) - away(b));
    const hz = peak ? Number(peak.toPrecision(7)) : Number(this.rounded(x));
    const from = Number(fields.cursor.value);
    if (modifiers.shift && from) fields.spacing.value = Number(Math.abs(hz - from).toPrecision(6));
    else fields.cursor.value = hz;
    update("cursor");
  }
}

function stretch() {
  return [fields.start, fields.stop].map((field) => (field.value.trim() ? Number(field.value) : NaN));
}

function command(text) {
  const copy = element("button", "Copy", {type: "button"});
  copy.onclick = async () => {
    await navigator.clipboard.writeText(text);
    copy.textContent = "Copied";
  };
  const row = element("div");
  row.append(element("code", text), copy);
  return row;
}

function table([title, rows]) {
  const result = element("table");
  result.createCaption().textContent = rows.length > 1 ? title : `${title}: none`;
  rows.forEach((cells, row) => result.insertRow().append(...cells.map((text) => element(row ? "td" : "th", text))));
  return result;
}

function offer(name, names, chosen) {
  fields[name].replaceChildren(...names.map((value) => element("option", value || "the model's", {value})));
  fields[name].value = chosen;
}

const record = new Pane("record");
const analysis = new Pane("analysis");
let recordDrawn;

async function drawRecord(keepZoom) {
  const turn = record.outdate();
  ask("stop", {pane: analysis.name});
  const options = await record.withProgress("options", state(), turn);
  if (turn !== record.turn) return;
  for (const [name, list] of Object.entries(options.lists ?? {})) offer(name, list.names, list.chosen);
  for (const name of READING) fields[name].classList.toggle("missing", Boolean(options.missing?.includes(name)));
  await record.show({...state(), view: "waveform"}, keepZoom);
}

// `changed` is the field's name, or nothing at the start.
async function update(changed) {
  if (["file", "segment"].includes(changed)) fields.start.value = fields.stop.value = "";
  if (changed === "second_file") fields.second_channel.value = "";
  for (const one of form.querySelectorAll("[data-for]")) {
    one.hidden = !one.dataset.for.split(" ").includes(fields.view.value);
  }
  record.charts.forEach((chart) => chart.markStretch());
  const turn = analysis.outdate();
  const sameAxis = !["file", "segment", "rate", "second_file", undefined].includes(changed);
  if (!changed || OF_THE_RECORD.includes(changed)) recordDrawn = drawRecord(sameAxis);
  await recordDrawn; // first, since the analysis would repeat its passes over a long record
  if (turn !== analysis.turn) return;
  document.title = `vibid: ${fields.file.value}`;
  const ofTheAxis = ["view", "start", "stop", "low", "high", "envelope_low", "envelope_high"].includes(changed);
  await analysis.show(state(), sameAxis && !ofTheAxis);
  // One message is enough for a file that cannot be read.
  if (analysis.part("error").textContent === record.part("error").textContent) analysis.report(null);
}

async function start() {
  const {names, start, error} = await ask("files", {});
  if (error) return record.report(error);
  for (const [name, list] of Object.entries({...names, second_file: names.file})) {
    fields[name].append(...list.map((value) => element("option", value, {value})));
  }
  if (start.channel) offer("channel", [start.channel], start.channel);
  for (const [name, value] of Object.entries(start)) fields[name].value = value;
  for (const details of form.querySelectorAll("details")) {
    details.open = [...details.querySelectorAll("[name]")].some((field) => field.value);
  }
  await update();
}

form.onsubmit = (event) => event.preventDefault();
form.onchange = (event) => event.target.name && update(event.target.name);
document.getElementById("zoom").onclick = () => {
  const [start, end] = stretch();
  if (start < end) record.charts[0]?.range.setv({start, end});
};
document.getElementById("whole").onclick = () => {
  fields.start.value = fields.stop.value = "";
  record.charts[0]?.range.reset();
  update("start");
};
start();
