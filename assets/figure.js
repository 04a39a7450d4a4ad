// Puts a Plotly figure on the page, and gives it a keyboard. Plotly draws all of it.
// Streamlit's own element builds its figure anew whenever it changes, which triples the browser's work for a move
// of the slider, and forgets the zoom. Here the figure stays, and Plotly redraws it.

function loadPlotly(address) {
  window.crtPlotly ??= new Promise((done, fail) => {
    const script = document.head.appendChild(document.createElement("script"));
    script.onload = () => done(window.Plotly);
    script.onerror = () => {
      window.crtPlotly = null;
      fail(new Error("Plotly could not be loaded"));
    };
    script.src = address;
  });
  return window.crtPlotly;
}

// An element that outlives a redraw, and so keeps its zoom or the keyboard's focus.
function kept(parent, className, number = 0) {
  const found = parent.querySelectorAll(`.${className}`)[number];
  if (found) return found;
  const node = parent.appendChild(document.createElement("div"));
  node.className = className;
  return node;
}

// Each panel is a slider over its intervals: the arrow keys show one's label, and Enter picks it.
function listenToKeys(node, panel, show, pick) {
  const last = panel.rows.length - 1;
  let row = 0;
  const moveTo = (wanted) => {
    row = Math.max(0, Math.min(last, wanted));
    node.setAttribute("aria-valuenow", row + 1);
    node.setAttribute("aria-valuetext", panel.rows[row]);
  };
  node.tabIndex = 0;
  node.setAttribute("role", "slider");
  node.setAttribute("aria-label", panel.name);
  node.setAttribute("aria-valuemin", 1);
  node.setAttribute("aria-valuemax", last + 1);
  node.onfocus = () => show(row);
  node.onblur = () => show(null);
  node.onkeydown = (event) => {
    const steps = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -last, End: last };
    if (event.key in steps) moveTo(row + steps[event.key]);
    else if (event.key === "Enter" || event.key === " ") pick(row);
    else if (event.key !== "Escape") return;
    show(event.key === "Escape" ? null : row);
    event.preventDefault();
  };
  moveTo(panel.start);
}

function listen(Plotly, root, plot, panels, pick) {
  plot.removeAllListeners("plotly_click");
  plot.on("plotly_click", ({ points: [point] }) => panels.length && pick(point.customdata));
  for (const spare of [...root.querySelectorAll(".crt-keys")].slice(panels.length)) spare.remove();
  panels.forEach((panel, number) => {
    const curveNumber = plot.data.findIndex((trace) => trace.customdata?.[0][0] === number);
    const show = (pointNumber) => {
      if (pointNumber === null) Plotly.Fx.unhover(plot);
      else Plotly.Fx.hover(plot, [{ curveNumber, pointNumber }], number ? "x2y2" : "xy");
    };
    listenToKeys(kept(root, "crt-keys", number), panel, show, (row) => pick([number, row]));
  });
}

export default function ({ data, parentElement, setTriggerValue }) {
  const root = kept(parentElement, "crt-figure");
  const plot = kept(root, "crt-plotly");
  const figure = JSON.parse(data.figure);
  if (matchMedia("(pointer: coarse)").matches) figure.layout.dragmode = false; // a finger must still scroll
  root.setAttribute("role", "figure");
  root.setAttribute("aria-label", data.description);
  root.classList.toggle("crt-clickable", data.panels.length > 0);
  root.style.setProperty("--height", `${figure.layout.height}px`);

  loadPlotly(data.library).then(
    (Plotly) => {
      // The page's colours are written into the figure, so that a downloaded image has them too.
      const draw = () => {
        const style = getComputedStyle(root);
        Object.assign(figure.layout, {
          width: root.clientWidth,
          height: root.clientHeight,
          font: { color: style.color, family: style.fontFamily },
          paper_bgcolor: style.getPropertyValue("--st-background-color"),
          plot_bgcolor: "rgba(0, 0, 0, 0)",
        });
        return Plotly.react(plot, figure.data, figure.layout, plot.data ? undefined : data.config);
      };
      root.watcher?.disconnect();
      root.watcher = new ResizeObserver(() => {
        const { width, height } = plot.layout;
        if (!root.isConnected) Plotly.purge(plot);
        else if (root.clientWidth && (width !== root.clientWidth || height !== root.clientHeight)) draw();
      });
      draw();
      root.watcher.observe(root);
      listen(Plotly, root, plot, data.panels, (place) => setTriggerValue("place", place));
    },
    () => {
      plot.textContent =
        "The figure could not be loaded. Reload the page, or start the app with crt-conformal.";
    },
  );
}
