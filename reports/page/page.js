// The menus of faults and branches, and the tables.

const [fault, branch] = [byId("fault"), byId("branch")];
const hasBranches = !branch.parentElement.hidden;

/** Words to follow a title, which say what its figures are of. A blank name stands for the mean. */
function ofBranch(name) {
  return hasBranches ? (name ? `, on branch ${name}` : ", mean of the branches") : "";
}

/** A function that tells whether a row or a section is about the chosen fault. */
function faultTest() {
  if (!fault.value) return () => true;
  const chosen = fault.selectedOptions[0].dataset;
  const faults = JSON.parse(chosen.faults);
  return ({ dataset: own }) => {
    const parents = own.parents && JSON.parse(own.parents);
    if (own.fault && !faults.includes(own.fault)) return false;
    return !parents || !("isPart" in chosen) || parents.includes(fault.value);
  };
}

function filterTable(details, isOnFault) {
  const rows = [...details.querySelector("tbody").rows];
  const follows = details.dataset.ofBranches === "chosen";
  // A table that has no means shows the first branch in their place.
  const hasMeans = rows.some((row) => row.dataset.branch === "");
  const option = branch.value || hasMeans ? branch.selectedOptions[0] : branch.options[1];
  for (const row of rows) row.hidden = !isOnFault(row) || (follows && row.dataset.branch !== option.value);
  const label = details.dataset.ofBranches ? ofBranch(follows ? option.value : "") : "";
  details.querySelector(".of-branches").textContent = label;

  const [reason, isEmpty] = [details.querySelector(".missing"), rows.every((row) => row.hidden)];
  const floats = follows && "unsegmented" in option.dataset && !rows.some((row) => row.dataset.branch === option.value);
  reason.textContent = floats
    ? "This branch is unsegmented: its earthquakes float along each fault, so it has no rows here. See the summary."
    : `This table has no rows${fault.value && ` for ${fault.value}`}${follows ? label : ""}.`;
  reason.hidden = !isEmpty;
  details.querySelector(".csv").hidden = isEmpty;
}

function filter() {
  for (const menu of [fault, branch]) setMenu(menu, address.get(menu.id), menu.dataset.first);
  const isOnFault = faultTest();
  for (const part of document.querySelectorAll("section[data-fault], nav a[data-fault]")) part.hidden = !isOnFault(part);
  for (const details of document.querySelectorAll("details")) filterTable(details, isOnFault);
  const unknown = [fault, branch].filter((menu) => address.get(menu.id) && address.get(menu.id) !== menu.value);
  byId("chosen").textContent =
    unknown.map((menu) => `. This page has no ${menu.id} ${address.get(menu.id)}`).join("") +
    (fault.value && `. The tables show only ${fault.value}.`);
}

/** The rows in sight, under the names and in the units of `report --format csv`. */
function saveAsCsv(details) {
  const asText = (text) => `"${text.replace(/^(?='*[=+\-@\t])/, "'").replaceAll('"', '""')}"`;
  const rows = [...details.querySelector("tbody").rows].filter((row) => !row.hidden);
  const ifByBranch = (text) => (details.dataset.ofBranches === "chosen" ? [asText(text)] : []);
  const lines = [
    [...[...details.querySelectorAll("th")].map((heading) => asText(heading.dataset.name)), ...ifByBranch("branch")],
    ...rows.map((row) => [
      ...[...row.cells].map((cell) => cell.dataset.key ?? asText(cell.textContent)),
      ...ifByBranch(row.dataset.branch || "mean"),
    ]),
  ];
  const link = document.createElement("a");
  // The mark at the start tells spreadsheets that the text is UTF-8.
  link.href = URL.createObjectURL(new Blob(["\ufeff", ...lines.map((line) => `${line}\r\n`)], { type: "text/csv" }));
  link.download = `${details.querySelector("summary").textContent.slice(0, 150)}.csv`;
  link.click();
}

function goToSection() {
  const section = byId(`section-${address.get("section")}`);
  section?.setAttribute("tabindex", -1);
  section?.focus({ preventScroll: true });
  section?.scrollIntoView();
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

fault.addEventListener("change", () => address.choose({ fault: fault.value, place: null, view: null }));
branch.addEventListener("change", () => address.choose({ branch: branch.value }));
for (const heading of document.querySelectorAll("th")) heading.addEventListener("click", () => sortBy(heading));
for (const button of document.querySelectorAll(".csv")) {
  button.addEventListener("click", () => saveAsCsv(button.parentElement));
}
document.querySelectorAll("nav a").forEach((link, place) =>
  link.addEventListener("click", (event) => {
    // Following the link would drop the other choices from the address.
    event.preventDefault();
    address.keep({ section: place + 1 }, true);
    goToSection();
  })
);
addEventListener("load", () => scrollY || goToSection());
address.follow(filter);
