// Refreshes the table of readings in place, so that the filters and the scroll position stay.
"use strict";

const SECONDS = 30;
const choice = document.getElementById("refreshing");
const failed = document.getElementById("refresh-failed");

async function refresh() {
  if (document.hidden || !choice.control.checked) return;
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(SECONDS * 1000) });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const fresh = page.getElementById("live");
    failed.hidden = fresh !== null;
    if (fresh) replace(document.getElementById("live"), fresh);
  } catch {
    failed.hidden = false;
  }
}

// Whoever is going through the table by keyboard keeps their place.
function replace(old, fresh) {
  const stops = (part) => [...part.querySelectorAll("a, [tabindex]")];
  const focused = stops(old).indexOf(document.activeElement);
  old.replaceWith(fresh);
  stops(fresh)[focused]?.focus({ preventScroll: true });
}

choice.hidden = false;
setInterval(refresh, SECONDS * 1000);
document.addEventListener("visibilitychange", refresh);
