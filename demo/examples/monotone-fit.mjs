// A dose-response curve should rise and level off. This fits the nearest one that does, with no formula for it.
import { project } from 'dykstra-webgpu';

const measured = [0.1, 2.2, 3.1, 4.9, 4.6, 5.8, 5.5, 6.3, 5.9, 6.0];

const { x, status } = await project(
  {
    point: measured,
    constraints: [
      { name: 'rising', operator: { type: 'difference' }, set: { type: 'box', lower: 0 } },
      { name: 'concave', operator: { type: 'difference', order: 2 }, set: { type: 'box', upper: 0 } },
    ],
  },
  { tolerance: 1e-8 },
);

console.log(status);
console.log(Array.from(x, (value) => value.toFixed(2)).join(' '));
