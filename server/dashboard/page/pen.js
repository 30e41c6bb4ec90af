// Shapes in the map's metres, in the style's colours. All points go through the camera in doubles,
// so that a map far from its origin stays sharp.

import {colourOf} from './dom.js';

export class Pen {
  #camera;
  #context;
  #colours = {};

  // Clears the canvas.
  constructor(camera) {
    const {canvas} = this.#camera = camera;
    this.scale = camera.scale;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    this.#context = canvas.getContext('2d');
    this.#context.scale(devicePixelRatio, devicePixelRatio);
    this.#context.font = '600 12px system-ui, sans-serif';
    this.#context.lineJoin = 'round';
  }

  // In pixels.
  span(points) {
    return this.scale *
        Math.max(...points.map(([x, y]) => Math.hypot(x - points[0][0], y - points[0][1])));
  }

  picture(picture, {origin, resolution}) {
    const context = this.#dip('ink');
    const side = resolution * this.scale;
    context.save();
    context.translate(...this.#camera.toScreen(origin));
    context.scale(side, -side);
    context.rotate(origin[2]);
    context.imageSmoothingEnabled = side < 2;
    context.drawImage(picture, 0, 0);
    context.restore();
  }

  squares(centres, metres, tint, alpha = 1) {
    const context = this.#dip(tint, {alpha});
    const side = Math.max(3, metres * this.scale);
    for (const [u, v] of centres.map(centre => this.#camera.toScreen(centre)))
      context.fillRect(u - side / 2, v - side / 2, side, side);
  }

  line(points, tint, style) {
    this.#dip(tint, style).stroke(this.#path(points));
  }

  polygon(points, tint, dashed = false) {
    const path = this.#path(points);
    path.closePath();
    this.#dip(tint, {alpha: 0.14}).fill(path);
    this.#dip(tint, {dashed, width: 1.5}).stroke(path);
  }

  ring(centre, pixels, tint, style) {
    const path = new Path2D();
    path.arc(...this.#camera.toScreen(centre), pixels, 0, 2 * Math.PI);
    this.#dip(tint, style).stroke(path);
  }

  // Where many lie together they add up to a dark spot.
  cross(centre, tint) {
    const [u, v] = this.#camera.toScreen(centre);
    this.#dip(tint, {alpha: 0.6, width: 2.5})
        .stroke(new Path2D(`M${u - 5} ${v - 5} l10 10 m0 -10 l-10 10`));
  }

  ellipse(centre, [xx, xy, yy], sigmas, tint) {
    const radius = sign => sigmas * this.scale *
        Math.sqrt(Math.max(0, (xx + yy) / 2 + sign * Math.hypot((xx - yy) / 2, xy)));
    const path = new Path2D();
    path.ellipse(
        ...this.#camera.toScreen(centre), radius(1), radius(-1), -Math.atan2(2 * xy, xx - yy) / 2,
        0, 2 * Math.PI);
    this.#dip(tint, {alpha: 0.35}).fill(path);
  }

  // An outline, so that a small ellipse shows through.
  arrow(pose, tint, filled) {
    const place =
        new DOMMatrix().translate(...this.#camera.toScreen(pose)).rotate(-pose[2] * 180 / Math.PI);
    const path = new Path2D();
    path.addPath(new Path2D('M13 0 L-8 8 L-4 0 L-8 -8 Z'), place);
    this.#dip(tint).stroke(path);
    if (filled) this.#dip(tint, {alpha: 0.45}).fill(path);
  }

  label(point, text, tint) {
    const [u, v] = this.#camera.toScreen(point);
    this.#write(text, u + 14, v - 10, tint);
  }

  scaleBar() {
    const most = 120 / this.scale;
    const decade = 10 ** Math.floor(Math.log10(most));
    const metres = [5, 2, 1].map(k => k * decade).find(length => length <= most);
    const v = this.#camera.canvas.clientHeight - 14;
    this.#dip('ink').fillRect(14, v, metres * this.scale, 2);
    this.#write(`${Number(metres.toPrecision(1))} m`, 14, v - 6, 'ink');
  }

  #write(text, u, v, tint) {
    this.#dip('white', {width: 4}).strokeText(text, u, v);
    this.#dip(tint).fillText(text, u, v);
  }

  #path(points) {
    const path = new Path2D();
    for (const point of points) path.lineTo(...this.#camera.toScreen(point));
    return path;
  }

  // `tint` names one of the style's colours, or is a colour.
  #dip(tint, {alpha = 1, width = 2, dashed = false} = {}) {
    const colour = this.#colours[tint] ??= colourOf(tint) || tint;
    this.#context.setLineDash(dashed ? [5, 4] : []);
    return Object.assign(
        this.#context,
        {fillStyle: colour, strokeStyle: colour, globalAlpha: alpha, lineWidth: width});
  }
}
