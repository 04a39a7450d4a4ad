// The keyboard for a Plotly figure of intervals, which has none of its own. It draws nothing.
// Each panel is a slider over its intervals: the arrow keys show one's label, and Enter picks it.

function slider(parent, number) {
  const found = parent.querySelectorAll(".crt-keys")[number];
  if (found) return found; // it outlives a redraw, and so keeps the focus
  const node = parent.appendChild(document.createElement("div"));
  node.className = "crt-keys";
  node.tabIndex = 0;
  node.setAttribute("role", "slider");
  node.setAttribute("aria-valuemin", 1);
  return node;
}

// Shows Plotly's own label for a row, or with `null` hides it.
function point(node, number, row) {
  const plot = node.closest('[class*="st-key-figure-"]').querySelector(".js-plotly-plot");
  const curveNumber = plot?.data?.findIndex((trace) => trace.customdata?.[0][0] === number) ?? -1;
  if (curveNumber < 0) return;
  if (row === null) window.Plotly.Fx.unhover(plot);
  else window.Plotly.Fx.hover(plot, [{ curveNumber, pointNumber: row }], number ? "x2y2" : "xy");
}

function listen(node, panel, number, pick) {
  const last = panel.rows.length - 1;
  let row = panel.start;
  const moveTo = (wanted) => {
    row = Math.max(0, Math.min(last, wanted));
    node.setAttribute("aria-valuenow", row + 1);
    node.setAttribute("aria-valuetext", panel.rows[row] ?? "");
  };
  node.setAttribute("aria-label", panel.name);
  node.setAttribute("aria-valuemax", last + 1);
  node.onfocus = () => point(node, number, row);
  node.onblur = () => point(node, number, null);
  node.onkeydown = (event) => {
    const steps = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -last, End: last };
    if (event.key in steps) moveTo(row + steps[event.key]);
    else if (event.key === "Enter" || event.key === " ") pick([number, row]);
    else if (event.key !== "Escape") return;
    point(node, number, event.key === "Escape" ? null : row);
    event.preventDefault();
  };
  moveTo(row);
}

export default function ({ data: panels, parentElement, setTriggerValue }) {
  for (const spare of [...parentElement.querySelectorAll(".crt-keys")].slice(panels.length)) spare.remove();
  panels.forEach((panel, number) => {
    listen(slider(parentElement, number), panel, number, (place) => setTriggerValue("place", place));
  });
}
