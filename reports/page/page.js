"use strict";

const fault = document.getElementById("fault");
const branch = document.getElementById("branch");

function filter() {
  for (const element of document.querySelectorAll("[data-fault], [data-branch]")) {
    const own = element.dataset;
    element.hidden = Boolean(
      (fault.value && own.fault && own.fault !== fault.value) || (own.branch && own.branch !== branch.value)
    );
  }
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const cell = (row) => row.cells[heading.cellIndex];
  const number = (row) => Number(cell(row).dataset.key ?? -Number.MAX_VALUE);
  const names = new Intl.Collator(undefined, { numeric: true });
  const compare = heading.classList.contains("number")
    ? (a, b) => number(a) - number(b)
    : (a, b) => names.compare(cell(a).textContent, cell(b).textContent);
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  body.append(...[...body.rows].sort((a, b) => sign * compare(a, b)));
}

fault.addEventListener("change", filter);
branch.addEventListener("change", filter);
for (const heading of document.querySelectorAll("th")) heading.addEventListener("click", () => sortBy(heading));
filter();
