/** The 2-D view: drag the point, and watch each block step. */
import { byId, messageOf, setStatus, valueOf } from '../ui/dom.js';
import { Cancelled, type SolverClient } from '../worker/client.js';

type Point = [number, number];

const RADIUS = 1.75;
const STRIP = { lower: -0.9, upper: 0.35 };
const HALF_PLANE = { normal: [1, -0.7], offset: 0 };
const SET_CLASSES = ['first', 'second', 'third'];
const KEY_MOVES: Record<string, Point> = {
  ArrowLeft: [-0.1, 0],
  ArrowRight: [0.1, 0],
  ArrowUp: [0, 0.1],
  ArrowDown: [0, -0.1],
};

function set(target: Element, attributes: Record<string, string | number>): Element {
  for (const [name, value] of Object.entries(attributes)) target.setAttribute(name, String(value));
  return target;
}

function drawSets(p: number): void {
  const outline = Array.from({ length: 240 }, (_, k) => {
    const direction = [Math.cos((k * Math.PI) / 120), Math.sin((k * Math.PI) / 120)];
    const length = (Math.abs(direction[0]) ** p + Math.abs(direction[1]) ** p) ** (1 / p);
    return direction.map((value) => (RADIUS * value) / length);
  });
  const edge = (y: number): Point => [(HALF_PLANE.offset - HALF_PLANE.normal[1] * y) / HALF_PLANE.normal[0], y];
  set(byId('plane-ball'), { points: outline.join(' ') });
  set(byId('plane-strip'), { x: -4, width: 8, y: STRIP.lower, height: STRIP.upper - STRIP.lower });
  set(byId('plane-half'), { points: [edge(3), edge(-3), [-4, -3], [-4, 3]].join(' ') });
}

function drawPath(path: number[][], answer: number[]): void {
  const line = set(byId('plane-path'), { points: path.join(' '), pathLength: 1, 'stroke-dasharray': 1 });
  const dot = ([cx, cy]: number[], k: number): Element =>
    set(document.createElementNS('http://www.w3.org/2000/svg', 'circle'), {
      cx,
      cy,
      r: 0.04,
      class: SET_CLASSES[k % 3],
    });
  // A step that changes nothing gets no dot, as it would hide the one beneath.
  const moves = (k: number): boolean => Math.hypot(path[k + 1][0] - path[k][0], path[k + 1][1] - path[k][1]) > 1e-3;
  byId('plane-steps').replaceChildren(...path.slice(1).flatMap((step, k) => (moves(k) ? [dot(step, k)] : [])));
  set(byId('plane-answer'), { cx: answer[0], cy: answer[1] });
  const still = matchMedia('(prefers-reduced-motion: reduce)').matches || byId('plane').matches(':active');
  if (!still) line.animate({ strokeDashoffset: [1, 0] }, 900);
}

export function setUpPlane(solver: SolverClient): void {
  const plane = byId<SVGSVGElement>('plane');
  let point: Point = [2.5, 1.5];

  async function update(x: number, y: number): Promise<void> {
    point = [Math.max(-2.85, Math.min(x, 2.85)), Math.max(-1.95, Math.min(y, 1.95))];
    const p = Number(valueOf('plane-p'));
    drawSets(p);
    set(byId('plane-point'), { cx: point[0], cy: point[1] });
    const constraints = [
      { set: { type: 'ball', p, radius: RADIUS } },
      { set: { type: 'box', lower: [null, STRIP.lower], upper: [null, STRIP.upper] } },
      { set: { type: 'halfspace', ...HALF_PLANE } },
    ] as const;
    try {
      const { path, answer, sweeps } = await solver.run('trace', { point, constraints });
      drawPath(path, answer);
      const [from, to] = [point, answer].map((place) => place.map((value) => value.toFixed(2)).join(', '));
      setStatus(
        'plane-status',
        'done',
        `(${from}) projects to (${to}) in ${sweeps} ${sweeps === 1 ? 'sweep' : 'sweeps'}. Drag the large dot.`,
      );
    } catch (error) {
      if (!(error instanceof Cancelled)) setStatus('plane-status', 'error', messageOf(error));
    }
  }

  function follow(event: PointerEvent): void {
    if (event.type === 'pointerdown') plane.setPointerCapture(event.pointerId);
    if (!plane.hasPointerCapture(event.pointerId)) return;
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(plane.getScreenCTM()!.inverse());
    void update(x, -y);
  }

  for (const type of ['pointerdown', 'pointermove', 'pointerup'] as const) plane.addEventListener(type, follow);
  plane.addEventListener('keydown', (event) => {
    const move = KEY_MOVES[event.key];
    if (!move) return;
    event.preventDefault();
    void update(point[0] + move[0], point[1] + move[1]);
  });
  byId('plane-p').addEventListener('input', () => update(...point));
  void update(...point);
}
