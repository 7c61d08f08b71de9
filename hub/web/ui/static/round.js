// The grid of a reading round. A typed value is checked at once, kept in the browser, and sent
// when there is a connection. The hub checks it again, and takes the same value twice as once.
"use strict";

const RETRY_SECONDS = 15;
const TIMEOUT_SECONDS = 30;
const grid = document.getElementById("entry-grid");
const form = grid.querySelector("form");
const setup = JSON.parse(grid.dataset.setup);
const words = setup.words;
const rows = new Map([...grid.querySelectorAll(".entry")].map((row) => [row.dataset.meter, row]));
const fieldOf = (row) => row.querySelector("input[type=text]");
const fields = [...rows.values()].map(fieldOf);

// What is not saved yet, one item for each user, sheet and meter, so that tabs cannot overwrite
// each other's. Its `stage` is "draft" while it is typed, "ready" to be sent, or "held" by a doubt.
const outbox = {
  prefix: `cemhub-round ${JSON.stringify(setup.owner)} `,
  // For a browser that refuses storage.
  memory: new Map(),
  key(address, meter) {
    return this.prefix + JSON.stringify([address, meter]);
  },
  all() {
    const items = new Map();
    try {
      for (const key of Object.keys(localStorage)) {
        if (key.startsWith(this.prefix)) items.set(key, JSON.parse(localStorage.getItem(key)));
      }
    } catch {}
    return [...new Map([...items, ...this.memory]).values()];
  },
  get(address, meter) {
    const key = this.key(address, meter);
    try {
      return this.memory.get(key) ?? JSON.parse(localStorage.getItem(key));
    } catch {
      return null;
    }
  },
  put(item) {
    const key = this.key(item.address, item.meter);
    try {
      localStorage.setItem(key, JSON.stringify(item));
      this.memory.delete(key);
    } catch {
      this.memory.set(key, item);
    }
  },
  remove(address, meter) {
    this.memory.delete(this.key(address, meter));
    try {
      localStorage.removeItem(this.key(address, meter));
    } catch {}
  },
};

// As `parse_number` on the hub: a number, the two texts that it may mean, or neither.
function parse(text) {
  const found = /^(\d{1,15}|[1-9]\d{0,2}([ .,])\d{3}(?:\2\d{3}){0,3})(?:([.,])(\d{1,12}))?$/.exec(
    text.replace(/\s+/g, " "),
  );
  if (!found || (found[3] && found[3] === found[2])) return {};
  if (/^[1-9]\d{0,2}[.,]\d{3}$/.test(text) && text.at(-4) !== setup.mark) {
    return { either: [text.replace(/[.,]/, setup.mark), text.replace(/[.,]/, "")] };
  }
  return { number: Number(`${found[1].replace(/[ .,]/g, "")}.${found[4] ?? 0}`) };
}

// As `Line.doubt` on the hub. A figure that the row lacks is NaN, which passes every test.
function doubt(row, number) {
  const { last, next, ceiling, expectsUse } = row.dataset;
  if (number < Number(last)) return words.below;
  if (number > Number(next)) return words.above;
  if (number > Number(ceiling)) return words.high;
  if (expectsUse !== undefined && number === Number(last)) return words.still;
  return null;
}

function say(row, text, tone, asks = false) {
  const word = Object.assign(document.createElement("p"), { textContent: text, className: tone });
  row.querySelector(".word").replaceChildren(...(text ? [word] : []));
  const choice = row.querySelector(".choice");
  choice.hidden = !asks;
  choice.control.checked = false;
  fieldOf(row).ariaInvalid = tone === "mistake" ? "true" : null;
}

function show(row, item) {
  if (item.stage !== "held") {
    say(row, outbox.memory.size ? words.unkept : words.kept, "kept");
    return;
  }
  say(row, item.message, item.asks ? "odd" : "mistake", item.asks);
  for (const text of item.either ?? []) {
    const button = Object.assign(document.createElement("button"), {
      type: "button",
      className: "quiet",
      textContent: text,
    });
    button.addEventListener("click", () => {
      fieldOf(row).value = text;
      if (commit(row)) focusAfter(row);
    });
    row.querySelector(".word").append(button);
  }
}

function draft(row) {
  const meter = row.dataset.meter;
  const seen = outbox.get(setup.address, meter)?.seen ?? row.dataset.stored ?? "";
  const text = fieldOf(row).value.trim();
  return { address: setup.address, title: setup.title, meter, text, seen, stage: "draft" };
}

// The value is finished. Returns whether nothing holds it back.
function commit(row, confirmed = false) {
  const item = { ...draft(row), confirmed };
  const field = fieldOf(row);
  if (!item.text) {
    outbox.remove(item.address, item.meter);
    field.value = field.defaultValue;
    say(row, field.value && words.emptied, "kept");
    showTotals();
    return true;
  }
  const { number, either } = parse(item.text);
  const isStored = field.defaultValue !== "" && number === Number(row.dataset.stored);
  if (number === undefined) {
    Object.assign(item, { stage: "held", message: either ? words.ambiguous : words.number, either });
  } else if (doubt(row, number) && !confirmed && !isStored) {
    Object.assign(item, { stage: "held", message: doubt(row, number), asks: true });
  } else {
    item.stage = "ready";
  }
  outbox.put(item);
  show(row, item);
  send();
  return item.stage === "ready";
}

function focusAfter(row) {
  const next = fields[fields.indexOf(fieldOf(row)) + 1];
  (next ?? form.querySelector(".actions button")).focus();
  next?.select();
}

function showTotals() {
  const items = outbox.all();
  const own = new Set(items.filter((one) => one.address === setup.address).map((one) => one.meter));
  for (const [meter, row] of rows) row.classList.toggle("unsent", own.has(meter));
  const read = grid.querySelectorAll(".entry.read").length;
  document.getElementById("read-count").textContent = read;
  document.getElementById("read-bar").value = read;
  const unsent = document.getElementById("unsent");
  unsent.hidden = !own.size;
  unsent.querySelector("strong").textContent = own.size;

  const others = items.filter((one) => one.address !== setup.address || !rows.has(one.meter));
  const elsewhere = document.getElementById("unsent-elsewhere");
  elsewhere.hidden = !others.length;
  elsewhere.querySelector("ul").replaceChildren(...others.map(listed));
}

// Its sheet may be gone, as when a move's date is corrected, so it can be dropped from here.
function listed(item) {
  const line = document.createElement("li");
  const href = `${item.address}&all=on`;
  const link = Object.assign(document.createElement("a"), { href, textContent: item.title });
  const drop = Object.assign(document.createElement("button"), {
    className: "link",
    textContent: words.drop,
  });
  drop.addEventListener("click", () => {
    outbox.remove(item.address, item.meter);
    showTotals();
  });
  line.append(link, `, ${item.meter}: ${item.text} `, drop);
  return line;
}

// One request at a time, so that a value and its correction cannot arrive out of order.
let sending = Promise.resolve();

function send() {
  showTotals();
  sending = sending.then(sendReady, sendReady);
  return sending;
}

// This sheet's values, and those left over from the user's other sheets.
async function sendReady() {
  const failed = new Map();
  for (;;) {
    const ready = outbox.all().filter((one) => one.stage === "ready" && !failed.has(one.address));
    if (!ready.length) break;
    const address = ready[0].address;
    const trouble = await post(address, ready.filter((one) => one.address === address));
    if (trouble) failed.set(address, trouble);
  }
  const connection = document.getElementById("connection");
  connection.textContent = failed.get(setup.address) ?? "";
  connection.hidden = !connection.textContent;
  showTotals();
}

// Returns what went wrong, if anything did.
async function post(address, items) {
  if (!navigator.onLine) return words.offline;
  const body = new URLSearchParams({ reply: "json" });
  for (const name of ["csrf", "shown_for"]) {
    if (form.elements[name]) body.set(name, form.elements[name].value);
  }
  for (const { meter, text, seen, confirmed } of items) {
    body.set(`value.${meter}`, text);
    body.set(`seen.${meter}`, seen);
    if (confirmed) body.set(`confirmed.${meter}`, text);
  }
  let results;
  try {
    const signal = AbortSignal.timeout(TIMEOUT_SECONDS * 1000);
    const reply = await fetch(address, { method: "POST", body, signal });
    if (reply.redirected || [403, 409].includes(reply.status)) return words.session;
    if (!reply.ok) return words.failed;
    ({ results } = await reply.json());
  } catch {
    return words.offline;
  }
  if (!items.every((item) => results?.[item.meter])) return words.failed;
  for (const item of items) settle(item, results[item.meter]);
  return null;
}

function settle(sent, { state, message, stored }) {
  const row = sent.address === setup.address ? rows.get(sent.meter) : undefined;
  const isSaved = state !== "odd" && state !== "refused";
  const item = outbox.get(sent.address, sent.meter);
  if (row && stored !== null) row.dataset.stored = stored;
  if (row && isSaved) {
    fieldOf(row).defaultValue = sent.text;
    row.classList.toggle("read", !message);
  }
  if (item && (item.text !== sent.text || item.confirmed !== sent.confirmed)) {
    // It was typed over meanwhile, and now corrects what has just been saved.
    if (isSaved) outbox.put({ ...item, seen: stored });
  } else if (isSaved) {
    outbox.remove(sent.address, sent.meter);
    if (row) say(row, message ?? words.saved, message ? "odd" : "saved");
  } else if (item) {
    const held = { ...item, stage: "held", message, asks: state === "odd", seen: stored ?? "" };
    outbox.put(held);
    if (row) show(row, held);
  }
}

const isDraft = (row) => outbox.get(setup.address, row.dataset.meter)?.stage === "draft";

for (const row of rows.values()) {
  const field = fieldOf(row);
  const kept = outbox.get(setup.address, row.dataset.meter);
  if (kept) {
    field.value = kept.text;
    show(row, kept);
  }
  field.addEventListener("input", () => {
    outbox.put(draft(row));
    // More digits can mend any doubt but this one.
    const isHigh = doubt(row, parse(field.value.trim()).number) === words.high;
    say(row, isHigh ? words.high : "", "odd");
  });
  field.addEventListener("blur", () => {
    // A phone that is locked in the middle of a number has not finished it.
    if (isDraft(row) && document.activeElement !== field) commit(row);
  });
  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    if (!isDraft(row) || commit(row)) focusAfter(row);
  });
  row.querySelector(".choice input").addEventListener("change", () => {
    if (commit(row, true)) focusAfter(row);
  });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  [...rows.values()].filter(isDraft).forEach((row) => commit(row));
  send();
  const isHeld = (row) => outbox.get(setup.address, row.dataset.meter)?.stage === "held";
  const held = [...rows.values()].find(isHeld);
  if (held) fieldOf(held).focus();
});
// A printout must have the value that was typed a moment ago.
for (const link of document.querySelectorAll("a[data-after-saving]")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    send().then(() => location.assign(link.href));
  });
}
addEventListener("beforeunload", (event) => outbox.memory.size && event.preventDefault());
addEventListener("online", send);
document.addEventListener("visibilitychange", send);
(function retry() {
  send().finally(() => setTimeout(retry, RETRY_SECONDS * 1000));
})();
