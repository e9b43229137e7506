// Picking a failure or a visibility

const outages = JSON.parse(byId("outages").textContent);

function showOutage(key) {
  pick(null);
  if (!key) return;
  const [group, index] = key.split(" ").map(Number);
  const scenario = outages.groups[group].scenarios[index];
  const lines = (kind) => scenario[kind].map((line) => shape("path", { class: kind, d: outages.lines[line] }));
  const dark = scenario.dark.map((site) => sites[site].cloneNode(true));
  for (const site of dark) site.classList.add("dark");
  const names = dark.map((site) => site.dataset.name).join(", ");
  byId("outage").value = key;
  map.classList.add("failing");
  byId("pick").classList.remove("blocked");
  byId("pick").replaceChildren(...lines("down"), ...lines("new"), ...dark);
  byId("detail").replaceChildren(
    paragraph(`${outages.groups[group].title}: ${scenario.label}`, "b"),
    paragraph(scenario.text),
    paragraph(names ? `Goes dark, in orange: ${names}` : "No site goes dark."),
  );
  document.querySelector(`tr[data-outage="${key}"]`).classList.add("picked");
}

byId("outage")?.addEventListener("change", (event) => showOutage(event.target.value));
document.addEventListener("click", (event) => {
  const row = event.target.closest("tr[data-outage]");
  if (!row) return;
  showOutage(row.dataset.outage);
  map.closest("figure").scrollIntoView({ block: "nearest" });
});
