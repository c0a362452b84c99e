import type { Report } from 'dykstra-webgpu';
import { plot } from '../ui/chart.js';
import { byId, messageOf, setStatus, valueOf } from '../ui/dom.js';
import { Cancelled, type SolverClient } from '../worker/client.js';
import type { Curve, ExampleName } from '../worker/examples.js';

const EARLY_SWEEPS = 14;

/**
 * The theorems give a shape but no constants. A linear one takes the observed factor, or failing that the early
 * sweeps', and the curve is raised until it lies above the sweeps that it was fitted to.
 */
function guaranteedCurve({ x, y }: Curve, { guaranteed: { distanceExponent }, observed }: Report['rate']): Curve {
  const factor = observed.class === 'linear' ? observed.factor : (y[EARLY_SWEEPS] / y[4]) ** (1 / (EARLY_SWEEPS - 4));
  const shape = x.map((t) => (distanceExponent === null ? factor ** t : t ** -distanceExponent));
  const fitted = observed.class === 'linear' ? y : y.slice(0, EARLY_SWEEPS);
  const height = Math.max(...fitted.map((value, k) => value / shape[k]));
  const floor = Math.min(...y) / 30;
  return { x, y: shape.map((value) => (height * value > floor ? height * value : 0)) };
}

function describe({ guaranteed, observed }: Report['rate'], example: ExampleName): string {
  const promised =
    guaranteed.distanceExponent === null ? 'a linear rate' : `at least t^−${guaranteed.distanceExponent}`;
  const seen =
    observed.class === 'linear'
      ? `linear, × ${observed.factor.toFixed(3)} a sweep`
      : observed.class === 'sublinear'
        ? `t^−${observed.distanceExponent.toFixed(2)}`
        : 'too short to tell';
  const caveat = example === 'degenerate' ? " This example breaks the theorem's genericity assumption on purpose." : '';
  return `Theorem ${guaranteed.theorem} gives ${promised}. Observed: ${seen}.${caveat} The theorems give no constants, so the dashed curve is fitted.`;
}

export function setUpRates(solver: SolverClient): void {
  async function update(): Promise<void> {
    const example = valueOf('example') as ExampleName;
    setStatus('rates-status', 'busy', 'Solving…');
    try {
      const { cyclic, accelerated, distance, rate } = await solver.run('study', example);
      plot(
        'methods-chart',
        'Residual, with and without acceleration',
        'sweeps',
        [
          { label: "the paper's method", ...cyclic },
          { label: 'accelerated', ...accelerated },
        ],
        true,
      );
      const promise = { label: 'guaranteed', dashed: true, ...guaranteedCurve(distance, rate) };
      plot(
        'rates-chart',
        'Distance of the duals from their limit',
        "sweeps of the paper's method",
        [{ label: 'observed', ...distance }, promise],
        true,
      );
      setStatus('rates-status', 'done', describe(rate, example));
    } catch (error) {
      if (!(error instanceof Cancelled)) setStatus('rates-status', 'error', messageOf(error));
    }
  }
  byId('example').addEventListener('change', update);
  void update();
}
