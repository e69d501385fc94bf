"use strict";
// The filters, the table of tests and the copy buttons. All else in the report works without a script.

const FIRST_ROWS = 25;
const MORE_ROWS = 250;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// An item has `text`, in lower case, and `facets`: the values that it matches for each select.
// `show` gets the items that match. Returns a function that sets the filters from a link's query.
function connectFilters(section, items, show) {
  const form = section.querySelector("form");
  const fields = [...form.querySelectorAll("input, select")];

  function apply() {
    const { search, ...facets } = Object.fromEntries(fields.map((field) => [field.name, field.value]));
    const terms = search.toLowerCase().split(/\s+/);
    const chosen = Object.entries(facets).filter(([, value]) => value);
    const matching = items.filter(
      (item) =>
        chosen.every(([name, value]) => item.facets[name].includes(value)) &&
        terms.every((term) => item.text.includes(term)),
    );
    form.querySelector("output").value =
      `${matching.length.toLocaleString("en")} of ${items.length.toLocaleString("en")}`;
    form.dataset.filtered = fields.some((field) => field.value) ? "yes" : "";
    show(matching);
  }

  function set(query) {
    for (const field of fields) field.value = query.get(field.name) ?? "";
    apply();
  }

  function keepInAddress() {
    const query = new URLSearchParams(fields.filter((each) => each.value).map((each) => [each.name, each.value]));
    try {
      history.replaceState(null, "", `#${section.id}?${query}`);
    } catch {
      // A sandboxed frame, as CI servers use for artifacts, may refuse. The filters work all the same.
    }
  }

  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", () => {
    apply();
    keepInAddress();
  });
  form.addEventListener("reset", (event) => {
    event.preventDefault();
    set(new URLSearchParams());
    keepInAddress();
  });
  apply();
  return set;
}

function connectFindings(section) {
  const items = [...section.querySelectorAll(".finding")].map((node) => ({
    node,
    text: node.textContent.toLowerCase(),
    facets: JSON.parse(node.dataset.facets),
  }));
  if (!items.length) return () => {};
  return connectFilters(section, items, (matching) => {
    const shown = new Set(matching);
    for (const item of items) item.node.hidden = !shown.has(item);
    for (const group of section.querySelectorAll(".group")) {
      group.hidden = !group.querySelector(".finding:not([hidden])");
      if (section.querySelector("form").dataset.filtered) group.open = true;
    }
  });
}

function testRow({ name, status, cases, seconds, findings, remarks }) {
  const links = findings.flatMap((id) => [" ", element("a", { href: `#${id}` }, id.replace("finding-", "#"))]);
  return element(
    "tr",
    {},
    element("td", {}, document.getElementById(`badge-${status}`).content.cloneNode(true)),
    element("td", {}, name, ...links, element("small", { className: "remarks" }, remarks)),
    element("td", { className: "number" }, cases.toLocaleString("en")),
    element("td", { className: "number" }, seconds.toFixed(2)),
  );
}

function connectTests(section) {
  const rows = JSON.parse(section.querySelector("script").textContent);
  const items = rows.map(([name, subject, command, status, cases, seconds, findings, remarks]) => ({
    test: { name, status, cases, seconds, findings, remarks },
    text: [name, command, remarks, ...findings].join(" ").toLowerCase(),
    facets: { subject: [subject], command: [command], status: [status] },
  }));
  const body = section.querySelector("tbody");
  const more = section.querySelector(".more");
  let matching = [];

  function addRows(count) {
    const start = body.rows.length;
    body.append(...matching.slice(start, start + count).map((item) => testRow(item.test)));
    more.hidden = body.rows.length === matching.length;
  }

  more.addEventListener("click", () => addRows(MORE_ROWS));
  return connectFilters(section, items, (found) => {
    matching = found;
    body.replaceChildren();
    addRows(FIRST_ROWS);
  });
}

// The page names each case relative to itself. On a local disk, the command can work from any folder.
function completeCasePaths() {
  if (location.protocol !== "file:" || location.host) return;
  let folder;
  try {
    folder = decodeURIComponent(new URL(".", location.href).pathname).replace(/^\/(?=[A-Za-z]:\/)/, "");
  } catch {
    return; // Its name is not UTF-8.
  }
  const quoted = /^[\w/.:+-]+$/.test(folder) ? folder : `'${folder.replaceAll("'", "'\\''")}'`;
  for (const code of document.querySelectorAll(".replay code, .command")) {
    code.textContent = code.textContent.replace(/^cts replay /, (start) => start + quoted);
  }
}

async function copy(button) {
  const code = button.previousElementSibling;
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {
    // A page served over plain HTTP has no clipboard.
    getSelection().selectAllChildren(code);
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

const setFilters = {
  findings: connectFindings(document.getElementById("findings")),
  tests: connectTests(document.getElementById("tests")),
};

// "#finding-7c1e90" opens the bug with that finding, and "#tests?status=fail" filters a section.
function follow(hash) {
  const [id, query] = hash.slice(1).split("?");
  const target = id && document.getElementById(id);
  if (!target) return;
  const bug = target.closest(".finding");
  if (bug) {
    if (bug.hidden) setFilters.findings(new URLSearchParams());
    bug.open = bug.closest(".group").open = true;
  } else if (query !== undefined) {
    setFilters[id]?.(new URLSearchParams(query));
  }
  (bug ?? target).scrollIntoView();
}

addEventListener("hashchange", () => follow(location.hash));
document.addEventListener("click", ({ target }) => {
  if (target.matches(".replay button")) copy(target);
  // A link to where the address already points raises no event.
  const link = target.closest("a[href^='#']");
  if (link?.hash === location.hash) follow(link.hash);
});
completeCasePaths();
follow(location.hash);
