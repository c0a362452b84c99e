/** The built-in pictures, drawn by code. */
import type { Picture } from '../worker/scene.js';

type Pen = OffscreenCanvasRenderingContext2D;

function shade(pen: Pen, top: number, bottom: number, ...colours: string[]): CanvasGradient {
  const gradient = pen.createLinearGradient(0, top, 0, bottom);
  colours.forEach((colour, k) => gradient.addColorStop(k / (colours.length - 1), colour));
  return gradient;
}

function fill(pen: Pen, style: string | CanvasGradient, path: string): void {
  pen.fillStyle = style;
  pen.fill(new Path2D(path));
}

function ellipse(pen: Pen, style: string, x: number, y: number, a: number, b = a, degrees = 0): void {
  pen.fillStyle = style;
  pen.beginPath();
  pen.ellipse(x, y, a, b, (degrees * Math.PI) / 180, 0, 2 * Math.PI);
  pen.fill();
}

function harbour(pen: Pen): void {
  fill(pen, shade(pen, 0, 155, '#31498f', '#c56f8a', '#f8c579'), 'M0 0H320V160H0Z');
  ellipse(pen, '#fff1c4', 112, 112, 24);
  for (const [x, y, a] of [
    [62, 46, 34],
    [84, 39, 22],
    [190, 62, 28],
  ])
    ellipse(pen, '#ecc6cc', x, y, a, a / 4.5);
  fill(pen, '#6a5488', 'M0 156V122L34 96L70 134L96 126L140 156Z');
  fill(pen, shade(pen, 155, 240, '#3d74a3', '#16304f'), 'M0 155H320V240H0Z');
  for (let k = 0; k < 6; k++) ellipse(pen, '#f3d49a', 112 + (k % 2) * 6 - 3, 162 + 10 * k, 26 - 3.5 * k, 1.8);
  fill(pen, '#2e4038', 'M196 176L222 146L256 136L296 140L320 128V188L250 186Z');
  fill(pen, '#f4f0e6', 'M250 142L257 62H275L282 142Z');
  fill(pen, '#cf3b34', 'M255 84H277L278.5 100H253.5ZM252 116H280L281.3 131H250.7ZM254 46L266 32L278 46Z');
  fill(pen, '#ffe27a', 'M258 46H274V58H258Z');
  fill(pen, '#23252e', 'M252 58H280V63H252ZM262 132H270V143H262ZM165 128H167.5V200H165Z');
  fill(pen, '#fbf7ee', 'M169 132L200 194H169Z');
  fill(pen, '#f0a43c', 'M163 142V194H138Z');
  fill(pen, '#8a2f2b', 'M134 198H206L194 212H146Z');
}

function chart(pen: Pen): void {
  fill(pen, shade(pen, 0, 240, '#ddd', '#999'), 'M0 0H320V240H0Z');
  for (let k = 0; k < 16; k++) {
    const [a, b] = [k, k + 0.5].map(
      (turn) => `${85 + 68 * Math.cos((turn * Math.PI) / 8)} ${85 + 68 * Math.sin((turn * Math.PI) / 8)}`,
    );
    fill(pen, '#222', `M85 85L${a}L${b}Z`);
  }
  for (let k = 0, x = 172; k < 9; x += 2 * (11 - k++)) fill(pen, '#222', `M${x} 20h${11 - k}v56h${k - 11}Z`);
  for (let k = 0; k < 5; k++) ellipse(pen, `hsl(0 0% ${10 + 20 * k}%)`, 186 + 27 * k, 118, 12);
  pen.fillStyle = '#222';
  pen.font = 'bold 42px sans-serif';
  pen.fillText('Ax ∈ C', 20, 212);
  pen.font = '17px sans-serif';
  pen.fillText('closest point', 192, 206);
}

function phantom(pen: Pen): void {
  fill(pen, '#000', 'M0 0H128V128H0Z');
  ellipse(pen, '#eee', 64, 64, 45, 58);
  ellipse(pen, '#555', 64, 65, 41, 53);
  ellipse(pen, '#181818', 79, 62, 7, 20, 18);
  ellipse(pen, '#181818', 49, 62, 10, 25, -18);
  ellipse(pen, '#808080', 64, 38, 12, 15);
  for (const [x, y, r] of [
    [64, 72, 3],
    [55, 102, 3],
    [64, 103, 2],
    [72, 102, 2.5],
  ])
    ellipse(pen, '#aaa', x, y, r);
}

const DRAWINGS = {
  harbour: { draw: harbour, width: 320, height: 240, channels: 3 },
  chart: { draw: chart, width: 320, height: 240, channels: 1 },
  phantom: { draw: phantom, width: 128, height: 128, channels: 1 },
};

export function builtInPicture(name: string): Picture {
  const { draw, width, height, channels } = DRAWINGS[name as keyof typeof DRAWINGS];
  const pen = new OffscreenCanvas(width, height).getContext('2d', { willReadFrequently: true })!;
  draw(pen);
  const { data: rgba } = pen.getImageData(0, 0, width, height);
  const data = new Float32Array(width * height * channels).map(
    (_, i) => rgba[4 * Math.floor(i / channels) + (i % channels)] / 255,
  );
  return { data, shape: channels === 3 ? [height, width, 3] : [height, width] };
}
