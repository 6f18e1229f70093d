// Which part of the layout is in view. It moves only when it must, or when the user moves it.

import { clamp } from "./geometry.js";

// The view always has room for a few groups, so that the first ones to come need not move it.
const LEAST_VIEW = { width: 10, height: 4.4 };
const PADDING = 0.75;
const PAN = 60;
const ZOOM = 1.35;

export class Camera {
  /** The point of the layout in the middle of the view, and pixels to a unit of the layout. */
  goal = null;
  #steered = false;
  #visiting = false;
  #points = [];
  #size = "";

  constructor(element, moved) {
    this.element = element;
    this.moved = moved;
    element.addEventListener("keydown", (event) => this.#press(event));
    element.addEventListener("pointerdown", () => (this.dragged = 0));
    element.addEventListener("pointermove", (event) => {
      if (event.buttons !== 1) return;
      this.dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
      if (this.wasDragged) this.#pan(-event.movementX, -event.movementY, { atOnce: true });
    });
    element.addEventListener(
      "wheel",
      (event) => {
        event.preventDefault();
        const { x, y, width, height } = element.getBoundingClientRect();
        const factor = ZOOM ** -clamp(event.deltaY / 100, -1, 1);
        this.zoom(factor, event.clientX - x - width / 2, event.clientY - y - height / 2);
      },
      { passive: false },
    );
  }

  get wasDragged() {
    return this.dragged > 4;
  }

  /** Keeps `points` in view, unless the user has taken over; centred, if no more will come. */
  follow(points, final) {
    this.#points = points;
    const { clientWidth: width, clientHeight: height } = this.element;
    const resized = this.#size !== (this.#size = `${width} ${height}`);
    if (this.#steered) return;
    const fitted = this.#fitted();
    const lost = this.goal && points.some((point) => !this.#sees(point));
    if (!this.goal || final || resized || lost || fitted.scale > 1.6 * this.goal.scale)
      this.goal = fitted;
  }

  fit() {
    this.#steered = this.#visiting = false;
    this.goal = this.#fitted();
    this.moved();
  }

  /** Brings `points` into view, closely enough to read their labels. */
  visit(points) {
    if (points.length === 0) return;
    if (this.goal.scale > 30 && points.every((point) => this.#sees(point))) return;
    const { x, y, scale } = this.#fitted(points);
    this.#steer({ x, y, scale: Math.min(scale, Math.max(this.goal.scale, 55)) });
    this.#visiting = true;
  }

  /** Goes back to the whole map, if only a visit had taken it away. */
  leave() {
    if (this.#visiting) this.fit();
  }

  /** Zooms about a point, given in pixels from the middle of the view. */
  zoom(factor, right = 0, down = 0) {
    const { x, y, scale: before } = this.goal;
    const scale = clamp(before * factor, 1, 400);
    const shift = 1 / before - 1 / scale;
    this.#steer({ x: x + right * shift, y: y + down * shift, scale });
  }

  #pan(right, down, how) {
    const { x, y, scale } = this.goal;
    this.#steer({ x: x + right / scale, y: y + down / scale, scale }, how);
  }

  #steer(goal, how) {
    this.#steered = true;
    this.#visiting = false;
    this.goal = goal;
    this.moved(how);
  }

  #press(event) {
    const act = {
      ArrowLeft: () => this.#pan(-PAN, 0),
      ArrowRight: () => this.#pan(PAN, 0),
      ArrowUp: () => this.#pan(0, -PAN),
      ArrowDown: () => this.#pan(0, PAN),
      "+": () => this.zoom(ZOOM),
      "=": () => this.zoom(ZOOM),
      "-": () => this.zoom(1 / ZOOM),
      0: () => this.fit(),
    }[event.key];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  }

  #sees(point) {
    const { x, y, scale } = this.goal;
    return (
      (Math.abs(point.x - x) + 0.6 * PADDING) * scale < this.element.clientWidth / 2 &&
      (Math.abs(point.y - y) + 0.6 * PADDING) * scale < this.element.clientHeight / 2
    );
  }

  #fitted(points = this.#points) {
    const extent = (axis) => {
      const values = points.length ? points.map((point) => point[axis]) : [0];
      const [low, high] = [Math.min(...values), Math.max(...values)];
      return [(low + high) / 2, high - low + 2 * PADDING];
    };
    const [[x, width], [y, height]] = [extent("x"), extent("y")];
    const scale = Math.min(
      this.element.clientWidth / Math.max(width, LEAST_VIEW.width),
      this.element.clientHeight / Math.max(height, LEAST_VIEW.height),
    );
    return { x, y, scale: Math.max(scale, 0.1) };
  }
}
