// Pan and zoom: between the map's metres and the canvas's pixels.

export class Camera {
  x = 0;
  y = 0;
  scale = 40;
  isSteered = false;  // By the user, since it was last fitted.

  constructor(canvas) {
    this.canvas = canvas;
  }

  toScreen([x, y]) {
    return [
      this.canvas.clientWidth / 2 + (x - this.x) * this.scale,
      this.canvas.clientHeight / 2 - (y - this.y) * this.scale
    ];
  }

  toMap([u, v]) {
    return [
      this.x + (u - this.canvas.clientWidth / 2) / this.scale,
      this.y - (v - this.canvas.clientHeight / 2) / this.scale
    ];
  }

  // Brings a point of the map under a pixel.
  hold([x, y], pixel) {
    const [under_x, under_y] = this.toMap(pixel);
    this.x += x - under_x;
    this.y += y - under_y;
    this.isSteered = true;
  }

  centre(point) {
    this.hold(point, [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2]);
  }

  zoom(factor, pixel) {
    const point = this.toMap(pixel);
    this.scale = Math.min(Math.max(this.scale * factor, 0.05), 5000);
    this.hold(point, pixel);
  }

  fit(points) {
    this.isSteered = false;
    if (points.length === 0) return;
    const span = axis => points.reduce(
        ([low, high], p) => [Math.min(low, p[axis]), Math.max(high, p[axis])],
        [Infinity, -Infinity]);
    const [[left, right], [bottom, top]] = [span(0), span(1)];
    this.x = (left + right) / 2;
    this.y = (bottom + top) / 2;
    this.scale = 0.94 *
        Math.min(
            this.canvas.clientWidth / Math.max(right - left, 10),
            this.canvas.clientHeight / Math.max(top - bottom, 10));
  }
}
