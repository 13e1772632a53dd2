// Shows the values of the mark under the pointer, and the data's age. All else reads without it.
(() => {
  const REACH = 28; // Pixels within which a point answers.
  const parsed = new WeakMap();
  const tip = document.body.appendChild(document.createElement("div"));
  const ring = document.body.appendChild(document.createElement("div"));
  tip.className = "tip";
  ring.className = "ring";
  const hide = () => { tip.hidden = ring.hidden = true; };
  const plain = (number) => Number(number).toLocaleString("en", { maximumSignificantDigits: 4 }).replace("-", "\u2212");
  const along = ({ labels, named }, axis, value) => (labels[axis] && `${labels[axis]}: `) + (named[axis] ? value : plain(value));

  function describe(values, mark, n) {
    if (mark.notes) return mark.notes[n].split("\n");
    const interval = mark.low?.[n] && mark.high[n] ? ` (${plain(mark.low[n])} to ${plain(mark.high[n])})` : "";
    return [along(values, 0, mark.x[n]), along(values, 1, mark.y[n]) + interval];
  }

  function nearestPoint(values, x, y, reach) {
    let found = null;
    for (const mark of values.points) {
      mark.across.forEach((across, n) => {
        const distance = Math.hypot(across - x, mark.down[n] - y);
        if (distance >= reach) return;
        reach = distance;
        found = { x: across, y: mark.down[n], lines: [mark.name, ...describe(values, mark, n)] };
      });
    }
    return found;
  }

  function cellAt(values, x, y) {
    const [cells] = values.cells;
    if (!cells) return null;
    const [left, right, first, last] = cells.edges;
    const column = Math.floor(((x - left) / (right - left)) * cells.x.length);
    const row = Math.floor(((y - first) / (last - first)) * cells.y.length);
    cells.split ??= cells.values.split(" ");
    const value = column in cells.x && row in cells.y && cells.split[row * cells.x.length + column];
    if (!value) return null;
    return { x, y, lines: [`${cells.name}: ${plain(value)}`, along(values, 0, cells.x[column]), along(values, 1, cells.y[row])] };
  }

  function show(event) {
    const chart = event.target.closest?.("svg.chart");
    if (!chart) return hide();
    if (!parsed.has(chart)) parsed.set(chart, JSON.parse(chart.dataset.values));
    const values = parsed.get(chart), [left, top] = values.plot, toScreen = chart.getScreenCTM();
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(toScreen.inverse());
    const [x, y] = [at.x - left, at.y - top], cell = cellAt(values, x, y);
    const found = nearestPoint(values, x, y, cell ? REACH / 4 : REACH) ?? cell;
    if (!found) return hide();
    const on = new DOMPoint(found.x + left, found.y + top).matrixTransform(toScreen);
    tip.textContent = found.lines.filter(Boolean).join("\n");
    tip.hidden = ring.hidden = false;
    const room = document.documentElement.clientWidth - tip.offsetWidth - 4, above = on.y - tip.offsetHeight - 12;
    Object.assign(ring.style, { left: `${on.x}px`, top: `${on.y}px` });
    Object.assign(tip.style, { left: `${Math.max(0, Math.min(on.x + 12, room))}px`, top: `${above > 0 ? above : on.y + 16}px` });
  }

  // A page that no run has drawn again must not pass for today's.
  for (const time of document.querySelectorAll("time")) {
    const hours = (Date.now() - Date.parse(time.dateTime)) / 36e5, late = hours >= 48;
    if (hours >= 2) time.dataset.age = `${Math.floor(late ? hours / 24 : hours).toLocaleString("en")} ${late ? "days" : "hours"} ago`;
    time.classList.toggle("late", late);
  }

  hide();
  addEventListener("pointermove", show);
  addEventListener("pointerdown", show);
  addEventListener("scroll", hide, { passive: true });
})();
