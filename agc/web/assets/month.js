// Sends the form without leaving the page, so that the chosen files stay chosen for the next step.
"use strict";

const form = document.getElementById("month");
const working = document.getElementById("working");

for (const zone of form.querySelectorAll(".drop")) {
  const input = zone.querySelector("input");
  const named = () => (zone.querySelector("output").textContent = input.files[0]?.name ?? "");
  input.addEventListener("change", () => {
    named();
    // What is shown was worked out from other files.
    document.getElementById("findings").replaceChildren();
  });
  named();
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (!working.hidden) return;
  const action = event.submitter?.value ?? "show";
  const body = new FormData(form);
  body.set("action", action);
  if (action === "show" || action === "report") body.delete("statement");
  const place = document.getElementById(action === "show" || action === "report" ? "totals" : "outcome");
  if ([...body.values()].some((value) => value.size > Number(form.dataset.maxBytes))) {
    return complain(place, form.dataset.tooLarge);
  }
  working.hidden = false;
  try {
    const response = await fetch(address("month"), { method: "POST", body });
    const name = response.headers.get("Content-Disposition")?.match(/filename="(.+)"/)?.[1];
    if (name) save(name, await response.blob());
    else display(parsed(await response.text()), place, action);
  } catch {
    complain(place, form.dataset.noAnswer);
  }
  working.hidden = true;
});

function save(name, blob) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  document.querySelectorAll(".complaint").forEach((old) => old.remove());
}

function complain(place, text) {
  place.replaceChildren(Object.assign(document.createElement("p"), { className: "notice fails complaint", textContent: text }));
}

function display(page, place, action) {
  const fresh = page.getElementById(place.id);
  if (!fresh) return complain(place, page.querySelector("#fault p")?.textContent ?? form.dataset.noAnswer);
  place.replaceChildren(...fresh.children);
  if (action === "compare") document.getElementById("findings").replaceChildren(...page.getElementById("findings").children);
  document.getElementById("headings").replaceChildren(...page.getElementById("headings").children);
  // The fields that the message names.
  for (const label of form.querySelectorAll(".fields label")) {
    const twin = page.querySelector(`[name="${label.control.name}"]`).closest("label");
    label.className = twin.className;
  }
  document.getElementById("reading").open ||= page.getElementById("reading").open;
  place.scrollIntoView({ block: "nearest" });
}
