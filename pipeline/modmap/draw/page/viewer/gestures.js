// Turns the mouse, fingers and keys into moves of the camera and calls of the explorer.

import { byId } from "./dom.js";

// A press that moves less than this many pixels is a click.
const SLACK = 5;
const KEY_STEP = 80;
const STEP_MILLISECONDS = 200;

export function listen(explorer) {
  const { camera } = explorer;
  const surface = byId("overlay");
  const toggle = byId("select");
  const pointers = new Map();
  let press = null;

  const zoomStep = (...step) => camera.flyTo(camera.zoomed(...step), STEP_MILLISECONDS);

  function setSelecting(isOn) {
    toggle.ariaPressed = String(isOn);
    surface.classList.toggle("selecting", isOn);
  }

  function placeOf(event) {
    const { left, top } = surface.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  function boxTo(place) {
    const [[x1, y1], [x2, y2]] = [camera.toMap(...press.place), camera.toMap(...place)];
    return {
      left: Math.min(x1, x2),
      right: Math.max(x1, x2),
      top: Math.min(y1, y2),
      bottom: Math.max(y1, y2),
    };
  }

  function pinch(before, after, [stillX, stillY]) {
    const [from, to] = [before, after].map(([x, y]) => Math.hypot(x - stillX, y - stillY) || 1);
    camera.pan((after[0] - before[0]) / 2, (after[1] - before[1]) / 2);
    camera.jumpTo(camera.zoomed(to / from, (after[0] + stillX) / 2, (after[1] + stillY) / 2));
  }

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
    const isPinch = pointers.size > 1;
    const selects = !isPinch && (event.shiftKey || toggle.ariaPressed === "true");
    press = { place: placeOf(event), hasMoved: isPinch, selects };
    explorer.outline(null);
  });

  surface.addEventListener("pointermove", (event) => {
    const [before, place] = [pointers.get(event.pointerId), placeOf(event)];
    if (!before) {
      explorer.hover(place);
      return;
    }
    press.hasMoved ||= Math.hypot(place[0] - press.place[0], place[1] - press.place[1]) > SLACK;
    if (!press.hasMoved) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId);
    pointers.set(event.pointerId, place);
    if (other) pinch(before, place, other[1]);
    else if (press.selects) explorer.outline(boxTo(place));
    else camera.pan(place[0] - before[0], place[1] - before[1]);
  });

  surface.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId)) return;
    if (!press.hasMoved) explorer.click(placeOf(event), event.pointerType === "touch");
    else if (press.selects) {
      explorer.selectArea(boxTo(placeOf(event)));
      setSelecting(false);
    }
  });

  surface.addEventListener("pointercancel", (event) => {
    pointers.delete(event.pointerId);
    explorer.outline(null);
  });
  surface.addEventListener("pointerleave", () => explorer.hover(null));
  surface.addEventListener("dblclick", (event) => zoomStep(2, ...placeOf(event)));

  surface.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      // A pinch on a touchpad arrives as a wheel with the control key, in much smaller steps.
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
      camera.flight = null;
      camera.jumpTo(camera.zoomed(2 ** (-pixels / 300), ...placeOf(event)));
    },
    { passive: false },
  );

  const keys = {
    ArrowLeft: () => camera.pan(KEY_STEP, 0),
    ArrowRight: () => camera.pan(-KEY_STEP, 0),
    ArrowUp: () => camera.pan(0, KEY_STEP),
    ArrowDown: () => camera.pan(0, -KEY_STEP),
    "+": () => zoomStep(2),
    "=": () => zoomStep(2),
    "-": () => zoomStep(1 / 2),
    0: () => camera.flyTo(camera.whole()),
    a: () => explorer.selectArea(camera.box()),
    "/": () => byId("search").select(),
    Escape: () => {
      setSelecting(false);
      explorer.dismiss();
      surface.focus();
    },
  };
  document.addEventListener("keydown", (event) => {
    const handle = keys[event.key] ?? keys[event.key.toLowerCase()];
    const owners = event.key.startsWith("Arrow") ? "aside" : "input, select";
    const isTaken = event.key !== "Escape" && event.target.closest(owners);
    if (!handle || isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    handle();
  });

  byId("zoom-in").onclick = keys["+"];
  byId("zoom-out").onclick = keys["-"];
  byId("whole").onclick = keys[0];
  toggle.onclick = () => setSelecting(toggle.ariaPressed !== "true");
}
