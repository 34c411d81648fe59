// Refreshes the page in place, and says so when it cannot.
"use strict";

const REFRESH_MS = 5000;
// Longer than the service waits for its own workers, so that its explanation gets here first.
const PATIENCE_MS = 15000;

const main = document.querySelector("main");
const banner = document.getElementById("stale");
// A page that is costly to make has only its header renewed, from this address.
const headerOnly = document.body.dataset.refresh;
let timer = setTimeout(refresh, REFRESH_MS);
let refreshing = false;
let title = document.title;

// In a narrow window, begin the grid at the present and not at midnight.
const present = document.querySelector(".grid .open");
if (present) {
  const box = present.closest(".scrolls");
  box.scrollLeft = present.getBoundingClientRect().right - box.getBoundingClientRect().right + 20;
}

// A browser slows the timers of a hidden tab, so catch up as soon as it is seen again.
document.addEventListener("visibilitychange", () => document.hidden || refresh());

// A browser fetches nothing from an address that has a login in it.
function address(relative) {
  return Object.assign(new URL(relative, location.href), { username: "", password: "" });
}

function parsed(html) {
  return new DOMParser().parseFromString(html, "text/html");
}

async function refresh() {
  if (refreshing) return;
  refreshing = true;
  clearTimeout(timer);
  let fresh = null;
  try {
    const response = await fetch(address(headerOnly), { signal: AbortSignal.timeout(PATIENCE_MS) });
    fresh = parsed(await response.text());
  } catch (error) {
    console.info("refresh failed:", error.message);
  }
  refreshing = false;
  timer = setTimeout(refresh, REFRESH_MS);
  // Anything else came from a proxy, or from a service too busy to write a page.
  const answered = Boolean(fresh?.getElementById("health"));
  if (answered && headerOnly) replace(document.getElementById("health"), fresh.getElementById("health"));
  else if (answered) show(fresh);
  markStale(!answered);
}

function markStale(stale) {
  document.getElementById("stale-since").textContent = document.querySelector(".clock").textContent;
  banner.hidden = !stale;
  document.body.classList.toggle("stale", stale);
  document.title = stale ? `${banner.dataset.title} · ${title}` : title;
}

function show(fresh) {
  title = fresh.title;
  const parts = [...fresh.querySelector("main").children];
  const ids = (elements) => [...elements].map((element) => element.id).join();
  if (ids(parts) !== ids(main.children)) {
    main.replaceChildren(...parts);
    return;
  }
  for (const part of parts) {
    const shown = document.getElementById(part.id);
    if (!("kept" in part.dataset) && !shown.isEqualNode(part)) replace(shown, part);
  }
}

// The reader keeps their place: the focused link, and how far each table was scrolled.
function replace(shown, part) {
  const focused = shown.contains(document.activeElement) && document.activeElement.href;
  const offsets = [...shown.querySelectorAll(".scrolls")].map((box) => box.scrollLeft);
  shown.replaceWith(part);
  part.querySelectorAll(".scrolls").forEach((box, index) => (box.scrollLeft = offsets[index] ?? 0));
  if (focused) {
    [...part.querySelectorAll("a")].find((a) => a.href === focused)?.focus({ preventScroll: true });
  }
}
